using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

/// <summary>
/// Stores that call each other directly, for measuring. At rest they have no work of their own, so any one thread may use them.
/// </summary>
internal static class DirectStores
{
    public static TaskScheduler Turns { get; } = new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler;

    /// <param name="onCall">Told of each call from one store to another.</param>
    /// <returns>A space on each store, at rest. The first serves its first partition.</returns>
    public static Task<KeySpace[]> Start(
        int count, SpaceKind kind, MemoryBudget budget, TimeProvider time, Action? onCall = null, int partitions = 1) =>
        new TaskFactory(Turns).StartNew(async () =>
        {
            var ids = Enumerable.Range(1, count).Select(number => new HostId((uint)number)).ToArray();
            var stores = new KeyStore[count];
            foreach (var (index, id) in ids.Index())
            {
                var settings = Settings(id, budget, time) with { Partitions = partitions };
                stores[index] = new KeyStore(settings, Reach, time, new Random(1));
            }

            Array.ForEach(stores, store => store.See(new View(1, ids, [])));
            await stores[0].Ask(new CreateSpace(new SpaceInfo(1, "direct", kind, count)));
            KeySpace[] spaces = [.. stores.Select(store => store.Space(1)).OrderBy(space => space.Partitions[0].Primary is null)];
            await spaces[0].Execute(new Operation(OperationKind.Get, "first"));
            return spaces;

            KeyStore Reach(HostId peer)
            {
                onCall?.Invoke();
                return stores[peer.Value - 1];
            }
        }).Unwrap();

    public static StoreSettings Settings(HostId id, MemoryBudget budget, TimeProvider time) =>
        new(id, new SiloIdentity(id.Value, $"{id}", "one", Folder: null), budget, new MoveRate(long.MaxValue, time))
        {
            IsListed = () => Task.FromResult(true),
            FormerSilos = () => Task.FromResult<SiloIdentity[]>([]),
        };

    /// <summary>Runs a test with a client of one store, in turns with whatever the stores then do by themselves.</summary>
    public static Task WithClient(KeySpace space, Func<StoreClient, Task> test)
    {
        var server = new SpaceServer(space.Store, space.Info.Id);
        var client = new StoreClient(
            space.Info, (_, _) => server, () => Task.FromResult<IReadOnlyList<HostId>>([space.Store.Id]),
            TimeProvider.System, new Random(1),
            new StoreClientOptions { Scheduler = Turns });
        return new TaskFactory(Turns).StartNew(() => test(client)).Unwrap();
    }
}
