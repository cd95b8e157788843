namespace OrleansOverlay.Protocols.Baselines;

/// <param name="Members">Every node, by rank.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.KeeperState")]
internal sealed record KeeperState(NodeId[] Members) : ActorState;

[GenerateSerializer, Immutable, Alias("overlay.baselines.RollCallOver")]
internal sealed record RollCallOver(Departure Departure) : Message;

/// <summary>
/// The coordinator of <c>global-knowledge</c>. It holds the list of all nodes, and writes to those whose links a change moves.
/// A new keeper first learns the list from a roll call, and changes nothing until every survivor has answered.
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
                Announce(Touched(members.Count - 1, members.Count), context);
                break;
            case Departure departure when members.Contains(departure.Noticed):
                Remove(RankedExpander.RanksOf(members, departure.Victims), context);
                break;
            case Departure:
                // Another gap in the ring was reported first, and the whole batch went with it.
                break;
            case Present answer:
                present.Add(answer.Rank, from);
                if (present.Count == 1)
                {
                    context.WhenQuiet(0, new RollCallOver(answer.Departure));
                }

                break;
            case RollCallOver over:
                TakeOver(present.Count + over.Departure.Count, context);
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    /// <summary>The ranks whose links may change when a rank gets a new holder, given the larger of the sizes before and after.</summary>
    private static IEnumerable<int> Touched(int rank, int most)
    {
        var (larger, smaller) = (new RankedExpander(most), new RankedExpander(Math.Max(1, most - 1)));
        return larger.P != smaller.P
            ? Enumerable.Range(0, most)
            : [rank, smaller.Owner(most - 1), .. larger.Neighbors(rank), .. larger.Neighbors(most - 1)];
    }

    private void TakeOver(int nodesBefore, IContext context)
    {
        Invariant.Holds(members.Count == 0 && present.Keys.Max() < nodesBefore, "a roll call gives a new keeper every survivor's rank");
        var ranks = Enumerable.Range(0, nodesBefore);
        members.AddRange(ranks.Select(rank => present.GetValueOrDefault(rank)));
        int[] holes = [.. ranks.Where(rank => !present.ContainsKey(rank)).Reverse()];
        present.Clear();
        Remove(holes, context);
    }

    /// <param name="holes">Highest first. The last node of the list fills each in turn.</param>
    private void Remove(int[] holes, IContext context)
    {
        List<int> touched = [];
        foreach (var hole in holes)
        {
            touched.AddRange(Touched(hole, members.Count));
            members[hole] = members[^1];
            members.RemoveAt(members.Count - 1);
        }

        Announce(touched, context);
    }

    private void Announce(IEnumerable<int> touched, IContext context)
    {
        state = null;
        foreach (var rank in touched.Where(rank => rank < members.Count).Distinct())
        {
            context.Send(members[rank], new SetRank(RankedState.Of(rank, Id, members)));
        }
    }
}
