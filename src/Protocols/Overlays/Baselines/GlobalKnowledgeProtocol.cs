using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols.Baselines;

/// <summary>The invariant of <see cref="GlobalKnowledgeNode"/>: one keeper lists every node, and each has the links of its rank.</summary>
internal sealed class GlobalKnowledgeProtocol : Protocol
{
    public override bool HasKeySpace => false;

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        new GlobalKnowledgeNode(identity, (RankedState?)restored ?? new(-1, NodeId.None, NodeId.None, NodeId.None, []));

    public override Actor CreateCoordinator(NodeId id, ActorState? restored) => new Keeper(id, (KeeperState?)restored);

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random)
    {
        var ranks = Ranks.Compact([.. survivors.Select(node => ((RankedState)node.State).Rank)]);
        var members = Ranks.Holders(survivors, ranks);
        var keeper = members[0].Coordinator;
        return new CensusPlan(
            Array.ConvertAll(ranks, rank => RankedState.Of(rank, keeper, members)), new(keeper, new KeeperState(members)));
    }

    public override IEnumerable<string> Check(OverlayView view)
    {
        int[] ranks = [.. view.Nodes.Select(node => ((RankedState)node.State).Rank)];
        if (!Ranks.AreCompact(ranks) || view.Coordinators is not [{ State: KeeperState { Members: var members } } keeper]
            || !members.SequenceEqual(Ranks.Holders(view.Nodes, ranks)))
        {
            yield return "there is not exactly one keeper that lists every node at its rank";
            yield break;
        }

        foreach (var node in view.Nodes)
        {
            var held = (RankedState)node.State;
            var due = RankedState.Of(held.Rank, keeper.Id, members);
            if (!held.Links.SequenceEqual(due.Links) || held != due with { Links = held.Links })
            {
                yield return $"{node.Name} does not have the links and the keeper of rank {held.Rank}";
            }
        }
    }
}
