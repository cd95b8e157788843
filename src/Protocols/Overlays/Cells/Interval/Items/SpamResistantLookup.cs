namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The spam-resistant lookup (Wieder 2.3.3). The question goes down the trail, and the answer back up it, through every node that
/// covers each point. Invariant: a node passes on only what most of the nodes that cover the point before have sent it.
/// </summary>
/// <param name="Stage">0 at the asker, the trail's depth at the item's holders, and twice that at the asker again.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.Ballot")]
internal sealed record Ballot(string Key, NodeId Asker, long Ticket, ulong[] Trail, int Stage, Outcome? Answer) : ItemQuery
{
    private int Depth => Trail.Length - 1;

    public bool SaysTheSameAs(Ballot other) => Key == other.Key && Trail.SequenceEqual(other.Trail) && (Answer, other.Answer) switch
    {
        (ItemRead { Value: { } value } read, ItemRead { Value: { } theirs } same) =>
            read with { Value = theirs } == same && value.SequenceEqual(theirs),
        _ => Answer == other.Answer,
    };

    internal override void Act(Visit visit)
    {
        if (!IsCarried(visit))
        {
            return;
        }

        var answer = Stage == Depth ? Share.Read(visit.ShareOf(Key), Depth) : Answer;
        if (Stage == 2 * Depth)
        {
            visit.Report(answer ?? new ItemRefused("most of the nodes on the way sent an empty answer"));
            return;
        }

        var onward = this with { Stage = Stage + 1, Answer = answer };
        onward.Carriers(visit, Stage + 1).ForEach(node => visit.Send(node, onward));
    }

    private bool IsCarried(Visit visit)
    {
        if (Stage == 0)
        {
            return visit.From == NodeId.None;
        }

        // A liar must not get to pick its own voters, so the trail has to follow the graph's edges to the item.
        var delta = visit.Node.Graph.Router.Delta;
        return Stage > 0 && Stage <= 2 * Depth && Trail[0] == ItemPlacement.PointOf(Key)
            && Enumerable.Range(0, Depth).All(i => Arc.At(Trail[i + 1]).Times(delta).Contains(Trail[i]))
            && visit.Here.Cell.Cover.Contains(PointAt(Stage))
            && Carriers(visit, Stage - 1) is var voters && voters.Contains(visit.From)
            && visit.Node.Ballots.Cast(this, visit.From) == (voters.Count / 2) + 1;
    }

    private ulong PointAt(int stage) => Trail[Math.Abs(Depth - stage)];

    private List<NodeId> Carriers(Visit visit, int stage) =>
        stage == 0 || stage == 2 * Depth ? [Asker] : visit.Here.Covering(PointAt(stage));
}

/// <summary>The votes that a node has had in its latest lookups.</summary>
internal sealed class BallotBox
{
    private const int MaxPolls = 256;

    private readonly OrderedDictionary<(NodeId Asker, long Ticket, int Stage), Dictionary<NodeId, Ballot>> polls = [];

    /// <returns>How many voters have now sent the same, or 0 if this one has voted before.</returns>
    public int Cast(Ballot ballot, NodeId voter)
    {
        var poll = (ballot.Asker, ballot.Ticket, ballot.Stage);
        if (!polls.TryGetValue(poll, out var votes))
        {
            if (polls.Count == MaxPolls)
            {
                polls.RemoveAt(0);
            }

            polls[poll] = votes = [];
        }

        return votes.TryAdd(voter, ballot) ? votes.Values.Count(ballot.SaysTheSameAs) : 0;
    }
}
