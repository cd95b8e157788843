using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// Puts keys that expire, each once, and reads some until they are gone. Which silo's clock decides is not known here, so a key may go
/// once any clock shows its deadline, and may be read until all do. In some runs the clocks nearly agree, which makes that a sharp check.
/// </summary>
internal sealed class ExpiringKeys(SimulatedCluster cluster, Workload workload)
{
    private readonly World world = cluster.World;
    private readonly List<string> keys = [];

    private static IEnumerable<string> Lasting => Enumerable.Range(0, 8).Select(index => $"n{index}/e-lasting");

    public static bool Owns(string key) => key.Contains("/e", StringComparison.Ordinal);

    private IEnumerable<DateTimeOffset> Clocks => cluster.Silos.Select(silo => silo.Process.Time.GetUtcNow() - silo.Process.ClockStep)
        .Concat(cluster.Silos.Where(silo => silo.Store.Clock.IsSet)
            .Select(silo => DateTimeOffset.FromUnixTimeMilliseconds(silo.Store.Clock.Now)));

    /// <summary>Puts keys that outlive the run, unless a clock that is stepped takes them.</summary>
    public static Task Begin(StoreClient client) =>
        Task.WhenAll(Lasting.Select(key => client.Put(key, [1], TimeSpan.FromHours(2)).AsTask()));

    public async Task Run(StoreClient client, Process process)
    {
        while (!workload.IsOver)
        {
            var (key, ttl) = ($"n{world.Random.Next(40)}/e{keys.Count}", world.Between(20, 1500));
            keys.Add(key);
            var earliest = Clocks.Min() + ttl;
            var put = client.Put(key, [1], ttl).AsTask();
            await put.Quietly();
            if (put.IsCompletedSuccessfully && world.Chance(0.7))
            {
                await Follow(client, process, key, earliest, latest: Clocks.Max() + ttl + TimeSpan.FromMilliseconds(2));
            }

            await process.Sleep(world.Between(0, 200));
        }
    }

    /// <summary>At rest, no primary keeps an overdue key. What is left then is deleted, so that the count of keys stands still.</summary>
    public async Task Conclude(StoreClient client)
    {
        // A key that has just moved to a silo whose clock is ahead is overdue at once, and waits for that silo's next sweep.
        await cluster.Operator.Sleep(TimeSpan.FromSeconds(1));
        foreach (var space in cluster.Spaces.Where(space => space.Served.Any(HasLongOverdueKeys)))
        {
            workload.Violations.Add($"{space.Store.Settings.Identity.Name} still keeps overdue keys");
        }

        foreach (var key in Lasting)
        {
            var read = client.Get(key).AsTask();
            await read.Quietly();
            workload.Violations.AddRange(
                read is { IsCompletedSuccessfully: true, Result: null } ? [$"'{key}' went hours before its deadline"] : []);
        }

        await Task.WhenAll(keys.Select(key => client.Delete(key).AsTask())).Quietly();
    }

    private static bool HasLongOverdueKeys(Partition partition) => partition.Replica.HasOverdueKeys(partition.Space.Store.Clock.Now - 2000);

    private async Task Follow(StoreClient client, Process process, string key, DateTimeOffset earliest, DateTimeOffset latest)
    {
        for (var (reads, timesGone) = (0, 0); reads < 30 && timesGone < 4 && !workload.IsOver; reads++)
        {
            await process.Sleep(world.Between(0, 150));
            var slowest = Clocks.Min();
            var read = IsPresent(client, key, byScan: world.Chance(0.3));
            await read.Quietly();
            if (!read.IsCompletedSuccessfully)
            {
                continue;
            }

            var fault = read.Result switch
            {
                true when timesGone > 0 => "came back after it was seen to be gone",
                true when slowest >= latest && Clocks.Min() >= latest => "was read after its deadline",
                false when Clocks.Max() < earliest => "went before its deadline",
                _ => null,
            };
            workload.Violations.AddRange(fault is null ? [] : [$"the expiring key '{key}' {fault}"]);
            timesGone += read.Result ? 0 : 1;
        }
    }

    private static KeyRange Only(Position position) => new(position, position with { Key = position.Key + '\0' });

    private async Task<bool> IsPresent(StoreClient client, string key, bool byScan) => byScan
        ? (await client.Scan(Only(cluster.Space.Locate(key)), limit: 1)).Entries.Length > 0
        : await client.Get(key) is not null;
}
