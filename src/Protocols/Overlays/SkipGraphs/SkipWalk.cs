namespace OrleansOverlay.Protocols.SkipGraphs;

/// <summary>
/// Samples a skip graph's nodes by a random walk on its sparse expander (thesis 5.3), and reports <see cref="SkipSample"/>.
/// Once the walk has mixed, each further step gives another sample. These are not independent, but they hit a large set,
/// find a heavy node or estimate a share nearly as well as if they were (5.4).
/// </summary>
/// <param name="Count">From 1 to <see cref="MaxCount"/>.</param>
/// <param name="HotStart">Whether to go to a random prefix first, from which a far shorter walk will do (5.3.1).</param>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.SkipWalk")]
public sealed record SkipWalk(int Count = 1, bool HotStart = true) : Query
{
    /// <summary>The most samples that one walk takes.</summary>
    public const int MaxCount = 1024;

    public override void Visit(Node node, NodeId from, IContext context) => Start(node, from, context, extraSteps: 0);

    internal void Start(Node node, NodeId from, IContext context, int extraSteps)
    {
        if (node is not SkipNode { Settings: var settings, State: var state } || Count is < 1 or > MaxCount)
        {
            return;
        }

        // Walks of these many times log n steps end within 0.01 of uniform, and a node's height tells log n.
        var factor = settings.WalkEdges == WalkEdges.Bucket ? (HotStart ? 1 : 3) : (HotStart ? 2 : 5);
        var length = extraSteps + (int)Math.Ceiling(factor * state.Rungs.Length * Math.Log2(settings.Alphabet));

        // A small overlay's expander can be bipartite, so the length's parity is left to chance.
        var walk = new WalkStep(length + context.Random.Next(2), length, Count, []);
        (HotStart ? new PrefixSearch(walk, 0, context.Random.Next(settings.Alphabet), node.Id, 0) : (Query)walk).Visit(node, from, context);
    }
}

/// <summary>Draws nodes independently: each by a hot-started <see cref="SkipWalk"/> of its own.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.SkipWalks")]
internal sealed record SkipWalks(int Count) : Query
{
    /// <summary>The thesis's lengths are for large graphs. Among a few dozen nodes they leave a node's chance about a tenth off.</summary>
    private const int ExtraSteps = 32;

    public override void Visit(Node node, NodeId from, IContext context)
    {
        for (var walk = 0; walk < Count; walk++)
        {
            new SkipWalk().Start(node, from, context, ExtraSteps);
        }
    }
}

/// <summary>What a <see cref="SkipWalk"/> reports: the nodes that it drew, in order.</summary>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.SkipSample")]
public sealed record SkipSample(Identity[] Nodes) : Outcome;

/// <summary>
/// Draws a prefix digit by digit, and walks each ring to a node that has it. A digit that no node there has is drawn again.
/// </summary>
/// <param name="Seen">A bit for each digit met since <paramref name="Start"/>.</param>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.PrefixSearch")]
internal sealed record PrefixSearch(WalkStep Then, int Level, int Digit, NodeId Start, ulong Seen, int Hops = 0) : Query
{
    public override void Visit(Node node, NodeId from, IContext context)
    {
        var (state, alphabet, search) = (((SkipNode)node).State, ((SkipNode)node).Settings.Alphabet, this);
        if (Start == node.Id && Seen != 0)
        {
            var digits = Enumerable.Range(0, alphabet).Where(digit => ((Seen >> digit) & 1) != 0).ToList();
            search = this with { Digit = digits[context.Random.Next(digits.Count)], Seen = 0 };
        }

        // A repair under way can take the start out of the ring, and then only the limit on hops ends the lap.
        while (search.Level < Math.Min(state.Rungs.Length, state.Vector.Length) && Hops < WalkStep.MaxHops)
        {
            var digit = SkipSettings.ValueOf(state.Vector[search.Level]);
            if (digit != search.Digit)
            {
                context.Send(state.Rungs[search.Level].Right.Id, search with { Seen = search.Seen | (1UL << digit), Hops = Hops + 1 });
                return;
            }

            search = new PrefixSearch(Then, search.Level + 1, context.Random.Next(alphabet), node.Id, 0, Hops);
        }

        Then.Visit(node, from, context);
    }
}

/// <param name="ToGo">Steps until the walk has mixed.</param>
/// <param name="Length">How far to walk again if the first sample is rejected.</param>
[GenerateSerializer, Immutable, Alias("overlay.skipgraphs.WalkStep")]
internal sealed record WalkStep(int ToGo, int Length, int Count, Identity[] Taken, int Hops = 0) : Query
{
    public const int MaxHops = 16 * SkipWalk.MaxCount;

    /// <summary>With maximal edges, a node of degree d is visited d/3 times as often as one of the least degree (5.3.3).</summary>
    private const int LeastDegree = 3;

    public override void Visit(Node node, NodeId from, IContext context)
    {
        var edges = ((SkipNode)node).Settings.WalkEdges;
        var ends = ((SkipNode)node).State.Ends(edges);
        if (ends.Length == 0)
        {
            context.Report(new SkipSample([.. Taken, .. Enumerable.Repeat(node.Identity, Count - Taken.Length)]));
            return;
        }

        var next = ToGo > 0 ? this with { ToGo = ToGo - 1 }
            : edges == WalkEdges.Bucket || context.Random.Next(ends.Length) < LeastDegree ? this with { Taken = [.. Taken, node.Identity] }
            : this with { ToGo = Taken.Length == 0 ? Length : 0 };
        if (next.Taken.Length == Count)
        {
            context.Report(new SkipSample(next.Taken));
        }
        else if (Hops < MaxHops)
        {
            context.Send(ends[context.Random.Next(ends.Length)], next with { Hops = Hops + 1 });
        }
    }
}
