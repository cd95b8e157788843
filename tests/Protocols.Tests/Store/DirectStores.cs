using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

/// <summary>
/// Stores that call each other directly, for measuring. At rest they have no work of their own, so any one thread may use them.
/// </summary>
internal static class DirectStores
{
    /// <param name="onCall">Told of each call from one store to another.</param>
    /// <returns>The stores at rest. The first serves every key.</returns>
    public static Task<KeyStore[]> Start(int count, Protocol protocol, MemoryBudget budget, TimeProvider time, Action? onCall = null) =>
        new TaskFactory(new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler).StartNew(async () =>
        {
            var (ids, stores) = (Enumerable.Range(1, count).Select(number => new HostId((uint)number)).ToArray(), new KeyStore[count]);
            var settings = new StoreSettings(count, budget, new MoveRate(long.MaxValue, time));
            foreach (var (index, id) in ids.Index())
            {
                stores[index] = new KeyStore(protocol, () => new HostInfo(id, $"{id}", "one"), Reach, time, settings);
            }

            Array.ForEach(stores, store => store.See(1, ids));
            while (!await stores[0].Found() || !Array.TrueForAll(stores, store => store.IsAtRest))
            {
                await Task.Yield();
            }

            return stores;

            KeyStore Reach(HostId peer)
            {
                onCall?.Invoke();
                return stores[peer.Value - 1];
            }
        }).Unwrap();

    /// <summary>Runs a test with a client of the first store, in turns with whatever the stores then do by themselves.</summary>
    public static Task WithClient(KeyStore[] stores, Protocol protocol, Func<StoreClient, Task> test)
    {
        var turns = new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler;
        var client = new StoreClient(
            protocol, _ => stores[0], () => Task.FromResult<IReadOnlyList<HostId>>([stores[0].Id]), TimeProvider.System, new Random(1),
            new StoreClientOptions { Scheduler = turns });
        return new TaskFactory(turns).StartNew(() => test(client)).Unwrap();
    }
}
