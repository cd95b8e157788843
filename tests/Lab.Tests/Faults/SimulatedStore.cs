using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Tests.Faults;

/// <summary>Short ways to fill, harm and look at the store of a simulated cluster, where time is virtual and so can be asserted.</summary>
internal static class SimulatedStore
{
    public const int ValueBytes = 500;

    public static string[] Keys { get; } = [.. Enumerable.Range(0, 200).Select(index => $"k{index}")];

    public static Protocol Dex { get; } = Blueprint.Parse("dex").CreateProtocol();

    public static CancellationToken Never => CancellationToken.None;

    public static SimulatedCluster InMemory() => new(Dex, seed: 1) { HasNodes = false, Partitions = 32 };

    public static SimulatedCluster OnDisks() => new(Dex, seed: 1) { HasNodes = false, Partitions = 32, IsDurable = true };

    /// <summary>Starts some silos, and gives every key the value 1.</summary>
    public static async Task<StoreClient> StartFull(this SimulatedCluster cluster, int silos)
    {
        await cluster.Found(silos);
        var client = cluster.Connect(cluster.Operator);
        await cluster.Rest();
        await client.WriteAll(1);
        return client;
    }

    public static Task WriteAll(this StoreClient client, byte value) =>
        Task.WhenAll(Keys.Select(key => client.Put(key, [.. Enumerable.Repeat(value, ValueBytes)], null, Never).AsTask()));

    public static async Task AllAre(this StoreClient client, byte value) =>
        Assert.All(await Task.WhenAll(Keys.Select(key => client.Get(key, Never).AsTask())), found => Assert.Equal(value, found?.Value[0]));

    public static Task Sleep(this SimulatedCluster cluster, double seconds) => cluster.Operator.Sleep(TimeSpan.FromSeconds(seconds));

    public static async Task Until(this SimulatedCluster cluster, Func<bool> condition)
    {
        while (!condition())
        {
            await cluster.Sleep(0.02);
        }
    }

    public static void Kill(this SimulatedCluster cluster, params IEnumerable<SimulatedSilo> silos)
    {
        foreach (var silo in silos.ToList())
        {
            silo.Process.IsDead = true;
            cluster.Evict(silo);
        }
    }

    /// <returns>The silos that ran.</returns>
    public static List<SimulatedSilo> LosePower(this SimulatedCluster cluster)
    {
        var silos = cluster.Members.ToList();
        cluster.Kill(silos);
        silos.ForEach(silo => silo.Disk!.LosePower());
        return silos;
    }

    /// <summary>How a client that gives up after a second is refused a read of each key; null for one that it gets.</summary>
    public static async Task<Refusal?[]> Refusals(this SimulatedCluster cluster, Process? from = null)
    {
        var hasty = cluster.Connect(from ?? cluster.Operator, new() { Deadline = TimeSpan.FromSeconds(1) });
        var reads = Keys.Select(key => hasty.Get(key, Never).AsTask()).ToList();
        await Task.WhenAll(reads).Quietly();
        return [.. reads.Select(read => (read.Exception?.InnerException as OverlayException)?.Refusal)];
    }

    /// <returns>In seconds, for a write and a read of each key at once.</returns>
    public static async Task<double> LongestWait(this SimulatedCluster cluster, StoreClient client, IEnumerable<string> keys)
    {
        var began = cluster.World.Now;
        await Task.WhenAll(keys.Select(async key =>
        {
            var found = await client.Get(key, Never);
            await client.Put(key, found!.Value.Value, null, Never);
        }));
        return (cluster.World.Now - began).TotalSeconds;
    }

    /// <summary>Why each silo that stops by itself from now on does.</summary>
    public static Dictionary<string, Exception> Departures(this SimulatedCluster cluster)
    {
        Dictionary<string, Exception> causes = [];
        cluster.StoreFailed += (silo, cause) => causes[silo.Info.Name] = cause;
        return causes;
    }

    public static Partition CopyOf(this SimulatedSilo silo, string key) => silo.Store.Space(1).PartitionOf(Position.Hashed(key));
}
