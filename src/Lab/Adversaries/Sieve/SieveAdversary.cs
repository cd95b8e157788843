using OrleansOverlay.Protocols.Baselines;
using OrleansOverlay.Protocols.Dex;
using OrleansOverlay.Protocols.Lift;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// Reads where each node has landed, and removes those that tie two sides together. A newcomer stays only if it lands on one side.
/// So the survivors are no longer a random sample, and a proof that rests on their random choices says nothing about them.
/// </summary>
internal sealed class SieveAdversary(IAttackTarget target, int seed) : Adversary(target, seed)
{
    private const int SmallestAttacked = 4;

    /// <summary>It looks again once this share of the nodes has changed, so the cost of a move does not grow with the overlay.</summary>
    private const int NodesPerMove = 64;

    private readonly ISieve sieve = target.Protocol switch
    {
        LawSiuProtocol => new CycleHalves(),
        HyParViewProtocol hyParView => new Eclipse(hyParView),
        SkipGraphProtocol => new KeysAgainstBits(),
        DexProtocol dex => new VertexCut(dex),
        LiftProtocol lift => new WeakestSize(lift),
        var other => new LinkCut(other),
    };

    private Sifting sifting = new([], [], 0);
    private int movesLeft;

    protected override async ValueTask<bool> WantsToGrow()
    {
        if (Target.Count < SmallestAttacked)
        {
            return true;
        }

        if (movesLeft-- <= 0)
        {
            sifting = sieve.Sift(await Target.View(), StartingSize);
            movesLeft = Math.Min(Target.Count / NodesPerMove, sifting.Moves - 1);
        }

        return Target.Count <= sifting.FewestNodes || (sifting.Ties.Count == 0 && Target.Count < StartingSize);
    }

    protected override ValueTask<Change[]> Joins(int most) => new([Joiner(Next(sifting.Contacts))]);

    protected override ValueTask<Change[]> Departures(int most) => new([Change.Leave(Next(sifting.Ties))]);

    private string Next(Queue<string> choices)
    {
        while (choices.TryDequeue(out var node))
        {
            if (Target.Contains(node))
            {
                return node;
            }
        }

        return AnyNode();
    }
}

/// <summary>Knows how to tell two sides apart in one family of overlays.</summary>
internal interface ISieve
{
    /// <param name="view">With at least two nodes.</param>
    /// <param name="startingSize">The size at which the attack began.</param>
    Sifting Sift(OverlayView view, int startingSize);
}

/// <param name="Ties">The nodes that belong to both sides, worst first.</param>
/// <param name="Contacts">Nodes that lie deep in one side, best first. A newcomer that joins through one may land near it.</param>
/// <param name="FewestNodes">At this size, each departure is made up for by a join.</param>
internal sealed record Sifting(Queue<string> Ties, Queue<string> Contacts, int FewestNodes)
{
    /// <summary>How far a sieve that can remove every tie lets the overlay shrink before it lets newcomers in.</summary>
    public const int MostShrinkage = 12;

    /// <summary>The most moves for which this look is good.</summary>
    public int Moves { get; init; } = int.MaxValue;

    public static Sifting Of(IEnumerable<Member> ties, IEnumerable<Member> contacts, int fewestNodes) =>
        new(new(ties.Select(node => node.Name)), new(contacts.Select(node => node.Name)), fewestNodes);
}
