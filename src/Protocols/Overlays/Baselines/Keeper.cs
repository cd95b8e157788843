namespace OrleansOverlay.Protocols.Baselines;

/// <param name="Members">Every node, by rank.</param>
[GenerateSerializer, Immutable]
internal sealed record KeeperState(NodeId[] Members) : ActorState;

[GenerateSerializer, Immutable]
internal sealed record RollCallOver : Message;

/// <summary>
/// The coordinator of <c>global-knowledge</c>. It holds the list of all nodes, and writes to those whose links a change
/// moves.
/// </summary>
internal sealed class Keeper(NodeId id, KeeperState? restored) : Actor(id)
{
    private readonly List<NodeId> members = [.. restored?.Members ?? []];
    private readonly Dictionary<int, NodeId> present = [];
    private KeeperState? state = restored;

    public override KeeperState State => state ??= new KeeperState([.. members]);

    public override void Receive(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Arrival arrival:
                members.Add(arrival.Node);
                Announce(members.Count - 1, members.Count, context);
                break;
            case Departure departure:
                Remove(members.IndexOf(departure.Node), context);
                break;
            case Present answer:
                present[answer.Rank] = from;
                if (present.Count == 1)
                {
                    context.WhenQuiet(0, new RollCallOver());
                }

                break;
            case RollCallOver:
                members.AddRange(Enumerable.Range(0, present.Count + 1).Select(rank => present.GetValueOrDefault(rank)));
                present.Clear();
                Remove(members.IndexOf(NodeId.None), context);
                break;
        }
    }

    private void Remove(int rank, IContext context)
    {
        members[rank] = members[^1];
        members.RemoveAt(members.Count - 1);
        Announce(rank, members.Count + 1, context);
    }

    /// <param name="rank">The rank that has a new holder.</param>
    /// <param name="most">The larger of the sizes before and after.</param>
    private void Announce(int rank, int most, IContext context)
    {
        state = null;
        var (larger, smaller) = (new RankedExpander(most), new RankedExpander(Math.Max(1, most - 1)));
        IEnumerable<int> touched = larger.P != smaller.P
            ? Enumerable.Range(0, most)
            : [rank, smaller.Owner(most - 1), .. larger.Neighbors(rank), .. larger.Neighbors(most - 1)];
        foreach (var other in touched.Where(other => other < members.Count).Distinct())
        {
            context.Send(members[other], new SetRank(RankedState.Of(other, Id, members)));
        }
    }
}
