using System.Numerics;

namespace OrleansOverlay.Protocols.Peers;

/// <summary>
/// Draws uniform random nodes by independent walks. A plain walk favours well-linked nodes, so these follow Metropolis and Hastings:
/// a move from degree d to degree d′ is accepted with probability min(1, d/d′). A walk that meets a crashed node reports nothing.
/// </summary>
/// <param name="Steps">The error shrinks by a factor of about 1 − gap with each.</param>
[GenerateSerializer, Immutable, Alias("overlay.RandomPeers")]
internal sealed record RandomPeers(int Count, int Steps) : Query
{
    /// <summary>The longest walk that may be asked for.</summary>
    public const int MaxSteps = 100_000;

    /// <summary>Enough for an expander. A ring, a tree or the plane needs far more.</summary>
    public static int StepsFor(int nodes) => 16 * (BitOperations.Log2((uint)nodes) + 1);

    public override void Visit(Node node, NodeId from, IContext context)
    {
        for (var walk = 0; walk < Count; walk++)
        {
            PeerWalk.Continue(node, Steps, context);
        }
    }
}

/// <param name="Degree">That of the node that proposes this move; 0 when the walk comes back from a move that was turned down.</param>
[GenerateSerializer, Immutable, Alias("overlay.PeerWalk")]
internal sealed record PeerWalk(int StepsLeft, int Degree) : Query
{
    public override void Visit(Node node, NodeId from, IContext context)
    {
        if (Degree > 0 && context.Random.Next(Math.Max(1, node.State.Neighbors().Count)) >= Degree)
        {
            context.Send(from, this with { Degree = 0 });
        }
        else
        {
            Continue(node, StepsLeft, context);
        }
    }

    // One step in eight stays put, or on a bipartite graph the walk would end on one side only.
    public static void Continue(Node node, int steps, IContext context)
    {
        var neighbors = node.State.Neighbors();
        while (steps-- > 0 && neighbors.Count > 0)
        {
            if (context.Random.Next(8) > 0)
            {
                context.Send(neighbors[context.Random.Next(neighbors.Count)], new PeerWalk(steps, neighbors.Count));
                return;
            }
        }

        context.Report(new Drawn(node.Identity));
    }
}

/// <summary>What each walk of <see cref="RandomPeers"/> reports: the node where it ended.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Drawn")]
internal sealed record Drawn(Identity Peer) : Outcome;
