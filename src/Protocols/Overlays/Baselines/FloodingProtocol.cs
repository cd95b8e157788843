using System.Collections.Immutable;
using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols.Baselines;

/// <summary>The invariant of <see cref="FloodingNode"/>: all nodes hold the same list, and the links that follow from it.</summary>
internal sealed class FloodingProtocol : Protocol
{
    public override bool HasKeySpace => false;

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        new FloodingNode(identity, (FloodingState?)restored ?? new(0, -1, [], []));

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random)
    {
        var ranks = Ranks.Compact([.. survivors.Select(node => ((FloodingState)node.State).Rank)]);
        var members = ImmutableList.Create(Ranks.Holders(survivors, ranks));
        return new CensusPlan(Array.ConvertAll(ranks, rank => FloodingState.Of(0, rank, members)));
    }

    public override IEnumerable<string> Check(OverlayView view)
    {
        int[] ranks = [.. view.Nodes.Select(node => ((FloodingState)node.State).Rank)];
        if (!Ranks.AreCompact(ranks))
        {
            yield return $"the nodes' ranks are not the numbers below {ranks.Length}";
            yield break;
        }

        var members = Ranks.Holders(view.Nodes, ranks);
        var listed = new NodeId[members.Length];
        foreach (var node in view.Nodes)
        {
            var state = (FloodingState)node.State;
            if (state.Members.Count == listed.Length)
            {
                state.Members.CopyTo(listed);
            }

            if (state.Members.Count != listed.Length || !listed.AsSpan().SequenceEqual(members))
            {
                yield return $"{node.Name} has a wrong list of members";
            }
            else if (!state.Links.SequenceEqual(RankedExpander.Links(state.Rank, members)))
            {
                yield return $"{node.Name} does not have the links of rank {state.Rank}";
            }
        }
    }
}
