using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

/// <summary>
/// Stores that call each other directly, for measuring. At rest they have no work of their own, so any one thread may use them.
/// </summary>
internal static class DirectStores
{
    /// <param name="onCall">Told of each call from one store to another.</param>
    /// <returns>A space of one partition on each store, at rest. The first serves it.</returns>
    public static Task<KeySpace[]> Start(int count, SpaceKind kind, MemoryBudget budget, TimeProvider time, Action? onCall = null) =>
        new TaskFactory(new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler).StartNew(async () =>
        {
            var ids = Enumerable.Range(1, count).Select(number => new HostId((uint)number)).ToArray();
            var stores = new KeyStore[count];
            foreach (var (index, id) in ids.Index())
            {
                var settings = new StoreSettings(id, new SiloIdentity(id.Value, $"{id}", "one", null), budget, new MoveRate(long.MaxValue, time))
                {
                    IsListed = () => Task.FromResult(true),
                    FormerSilos = () => Task.FromResult<SiloIdentity[]>([]),
                    Partitions = 1,
                };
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
}
