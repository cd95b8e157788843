namespace OrleansOverlay.Protocols.SkipGraphs;

/// <summary>
/// The load-balancing join (thesis 5.4.3): a joiner walks past about ln n nodes, and takes the upper half of the heaviest one's keys.
/// It brings its choice in its profile, so it keeps its place wherever it is moved. A poor choice costs balance and nothing else,
/// because any place is as good as another to the skip graph. One instance plans one batch, and remembers the splits made so far.
/// </summary>
internal sealed class BalancedJoin
{
    /// <summary>The entry of a node's metadata that holds the key after which it stands.</summary>
    public const string Entry = "after";

    /// <summary>So that it fits in the metadata. Keys that agree for longer than this stay together.</summary>
    private const int LongestCut = 128;

    /// <summary>For each node, the runs of its keys that it and the joiners so far will hold, the longest first.</summary>
    private readonly Dictionary<string, (Func<int, string> KeyAt, PriorityQueue<(int First, int Count), int> Runs)> nodes = [];

    public static int SamplesAmong(int nodes) => Math.Max(1, (int)Math.Round(Math.Log(nodes)));

    public static bool IsPlaced(Change join) => join.Profile?.Metadata.ContainsKey(Entry) == true;

    /// <summary>An escaped name holds no space, so nodes with different names have different keys whatever they chose.</summary>
    public static string KeyOf(Identity node) => node.Profile?.Metadata.GetValueOrDefault(Entry) is { } cut && cut != node.Name
        ? $"{cut} {Uri.EscapeDataString(node.Name)}"
        : Uri.EscapeDataString(node.Name);

    public static Change After(string key, Change join) =>
        join with { Profile = Noting(string.Concat(key.EnumerateRunes().Take(LongestCut)), join.Profile ?? Profile.Empty) };

    /// <summary>A node's key follows from its profile, and must stay as it is when the rest changes.</summary>
    public static Profile KeepPlace(Profile? old, Profile amended) => Noting(old?.Metadata.GetValueOrDefault(Entry), amended);

    /// <param name="keyAt">The node's keys, clockwise from its own.</param>
    public void Learn(string node, int keys, Func<int, string> keyAt) => nodes[node] = (keyAt, new([((0, keys), -keys)]));

    /// <param name="seen">The nodes that the joiner's walk passed. If none has two keys, it stands at its name.</param>
    public Change Place(Change join, IEnumerable<string> seen)
    {
        var (keyAt, runs) = seen.Select(node => nodes[node]).OrderByDescending(node => node.Runs.Peek().Count).FirstOrDefault();
        if (runs is null || runs.Peek().Count < 2)
        {
            return After(join.Node, join);
        }

        var (first, count) = runs.Dequeue();
        var (kept, taken) = (count - (count / 2), count / 2);
        runs.EnqueueRange([((first, kept), -kept), ((first + kept, taken), -taken)]);
        return After(keyAt(first + kept - 1), join);
    }

    private static Profile Noting(string? cut, Profile profile)
    {
        var metadata = profile.Metadata.Where(entry => entry.Key != Entry).ToDictionary();
        if (cut is not null)
        {
            metadata[Entry] = cut;
        }

        return (Profile.Of(metadata, profile.Lease) ?? Profile.Empty) with { Ticket = profile.Ticket };
    }
}

/// <summary>Asks a node which keys it serves. It reports <see cref="RangesHeld"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.AskRanges")]
internal sealed record AskRanges : Query
{
    public override void Visit(Node node, NodeId from, IContext context) =>
        context.Report(new RangesHeld([.. node.State.Ranges().OrderByDescending(range => range.Start)]));
}

/// <param name="Ranges">Clockwise from the node's own key: the last node's range goes on at the first key.</param>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.RangesHeld")]
internal sealed record RangesHeld(KeyRange[] Ranges) : Outcome;
