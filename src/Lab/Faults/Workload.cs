using System.Text;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>The clients of a fault run: they contend for a few keys, touch the rest now and then, and record all that they see.</summary>
internal sealed class Workload(World world, SpaceInfo space)
{
    private const int HotKeys = 6;

    /// <summary>A few of these make a partition that moves in several chunks.</summary>
    private const int LargeValue = 3000;

    private readonly Dictionary<string, long> lastSeen = [];
    private int values;

    /// <summary>They sort among the nodes' names, so that an ordered kind spreads them too.</summary>
    public string[] Keys { get; } = [.. Enumerable.Range(0, 40).Select(index => $"n{index * 7 % 40}/k")];

    /// <summary>The callers leave this key alone, so that it is never deleted.</summary>
    public string ProbeKey => Keys[^1];

    public History History { get; } = new();

    public Dictionary<Refusal, int> Refusals { get; } = [];

    public List<string> Violations { get; } = [];

    public bool IsOver { get; set; }

    public Task Fill(StoreClient client) => Task.WhenAll(Keys.Select(key => Put(client, key, null, large: world.Chance(0.2))));

    /// <summary>One caller, who waits for each answer.</summary>
    public async Task Call(StoreClient client, Process process, double readShare)
    {
        while (!IsOver)
        {
            await process.Sleep(world.Between(0, world.Chance(0.5) ? 2 : 150));
            try
            {
                await Operate(client, Keys[world.Random.Next(world.Chance(0.7) ? HotKeys : Keys.Length - 1)], readShare);
            }
            catch (OverlayException refusal)
            {
                Refusals[refusal.Refusal] = Refusals.GetValueOrDefault(refusal.Refusal) + 1;
            }
        }
    }

    public async Task<IReadOnlyList<Entry>> Scan(StoreClient client, KeyRange range)
    {
        var entries = await History.Scan(
            Keys.Where(key => range.Contains(space.Locate(key))), Pages(client, range, 1 + world.Random.Next(30)));
        if (entries.Zip(entries.Skip(1)).Any(pair => pair.First.Position >= pair.Second.Position)
            || !entries.All(entry => range.Contains(entry.Position)))
        {
            Violations.Add($"a scan of {range} is out of order or out of range");
        }

        return entries;
    }

    private static async IAsyncEnumerable<Entry> Pages(StoreClient client, KeyRange range, int limit)
    {
        for (Position? next = range.Start; next is { } start;)
        {
            (var entries, next) = await client.Scan(range with { Start = start }, limit);
            foreach (var entry in entries.Where(entry => !ExpiringKeys.Owns(entry.Key) && !CheckedCuts.Owns(entry.Key)))
            {
                yield return entry;
            }
        }
    }

    private async Task Operate(StoreClient client, string key, double readShare)
    {
        long? ifVersion = world.Chance(0.5) ? null : world.Chance(0.2) ? 0 : lastSeen.GetValueOrDefault(key);
        if (world.Chance(0.02))
        {
            var (start, end) = (space.Locate(key), space.Locate(world.OneOf(Keys)));
            await Scan(client, new KeyRange(start, start < end ? end : null));
        }
        else if (world.Chance(readShare))
        {
            lastSeen[key] = (await History.Get(key, () => client.Get(key)))?.Version ?? 0;
        }
        else if (world.Chance(0.25))
        {
            lastSeen[key] = (await History.Delete(key, ifVersion, () => client.Delete(key, ifVersion))).Version;
        }
        else
        {
            await Put(client, key, ifVersion, large: world.Chance(0.03));
        }
    }

    /// <returns>The key's version afterwards.</returns>
    public async Task<long> Put(StoreClient client, string key, long? ifVersion, bool large)
    {
        var value = Encoding.ASCII.GetBytes($"v{++values}");
        Array.Resize(ref value, large ? LargeValue : value.Length);
        return lastSeen[key] = (await History.Put(key, value, ifVersion, () => client.Put(key, value, ifVersion))).Version;
    }
}
