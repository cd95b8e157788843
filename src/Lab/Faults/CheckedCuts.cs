using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// Writes a rising number to some keys in turn, and takes cuts meanwhile. At any one instant the first keys have one number and the rest
/// the number before, so a cut that shows anything else is not the state of one instant.
/// </summary>
internal sealed class CheckedCuts(SimulatedCluster cluster, Workload workload)
{
    private readonly World world = cluster.World;
    private readonly StoreClient client = cluster.Connect(cluster.Operator);
    private readonly string[] keys = [.. Enumerable.Range(0, 4).Select(index => $"turn/{index}")];

    public static bool Owns(string key) => key.StartsWith("turn/", StringComparison.Ordinal);

    public async Task Run()
    {
        // A write whose outcome is unknown may be applied at any later time, so the first refusal ends the check.
        while (!workload.IsOver && await TryBurst())
        {
            await cluster.Operator.Sleep(world.Between(500, 4000));
        }
    }

    private async Task<bool> TryBurst()
    {
        var isOver = false;
        var writing = Write(() => isOver);
        await cluster.Operator.Sleep(world.Between(0, 10 * cluster.Network.Latency));
        var cut = Read();
        await cut.Quietly();
        isOver = true;
        await writing.Quietly();
        if (cut is { IsCompletedSuccessfully: true, Result: var seen }
            && (seen[0] - seen[^1] > 1 || !seen.SequenceEqual(seen.OrderDescending())))
        {
            workload.Violations.Add($"a cut shows the numbers {string.Join(' ', seen)}, which the keys never had at once");
        }

        return writing.IsCompletedSuccessfully;
    }

    private async Task Write(Func<bool> isOver)
    {
        for (var number = await client.Get(keys[0]) is { } last ? BitConverter.ToInt32(last.Value) + 1 : 1; !isOver(); number++)
        {
            foreach (var key in keys)
            {
                await client.Put(key, BitConverter.GetBytes(number));
            }
        }
    }

    private async Task<int[]> Read()
    {
        await using var cut = await client.Cut([cluster.Space.Id], default);
        var entries = await cut.Read(cluster.Space.Id).ToDictionaryAsync(entry => entry.Key);
        return Array.ConvertAll(keys, key => entries.TryGetValue(key, out var entry) ? BitConverter.ToInt32(entry.Value) : 0);
    }
}
