namespace OrleansOverlay.Protocols.SkipGraphs;

// Keeps up the sparse expander once the rings are whole again: thesis 5.2.3 and 5.3.3. A join or a departure can only split
// or merge the bucket in which it happened, so one node there surveys it, and the survey moves up or down until a ring is a bucket.
// A batch of crashes starts many surveys. Higher levels go first, because a bucket overrules whatever was decided in the rings above it.
internal sealed partial class SkipNode
{
    private const int ExpanderPhase = 1;

    private NodeId announcedMaximalEdge;

    /// <param name="level">The highest ring that this node shares, or shared, with the one that came or went.</param>
    private void BucketChanged(int level, IContext context)
    {
        if (Settings.WalkEdges == WalkEdges.Bucket)
        {
            ScheduleSurvey(Math.Min(level, state.BucketLevel), context);
        }
    }

    private void ScheduleSurvey(int level, IContext context) =>
        context.WhenQuiet(ExpanderPhase + Settings.VectorLength - level, new StartSurvey(level));

    private bool HandleExpander(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case StartSurvey start:
                Begin(start.Level, context);
                return true;
            case Survey survey:
                Count(survey, context);
                return true;
            case NewBucket bucket:
                Adopt(bucket, context);
                return true;
            case AnnounceMaximalEdge:
                MoveMaximalEdge(context);
                return true;
            case MaximalEdgeMoved { LeadsHere: true }:
                state = state with { MaximalFrom = [.. state.MaximalFrom, from] };
                return true;
            case MaximalEdgeMoved:
                ForgetMaximalEdge(from);
                return true;
            default:
                return false;
        }
    }

    private NodeId RightAt(int level) => level < state.Rungs.Length ? state.Rungs[level].Right.Id : Id;

    private void Begin(int level, IContext context) => Count(new Survey(level, Id, new RingSize[Settings.Alphabet], true), context);

    private void Count(Survey survey, IContext context)
    {
        var (level, above) = (survey.Level, survey.Above.ToArray());
        var digit = level < state.Vector.Length ? SkipSettings.ValueOf(state.Vector[level]) : 0;
        above[digit] = new RingSize(above[digit].Size + 1, Id);
        survey = survey with { Above = above, IsBucket = survey.IsBucket && state.BucketLevel == level };
        if (RightAt(level) != survey.Start)
        {
            context.Send(RightAt(level), survey);
            return;
        }

        var rings = Array.FindAll(above, ring => ring.Size > 0);
        if (level > 0 && rings.Sum(ring => ring.Size) < SkipSettings.BucketSize)
        {
            ScheduleSurvey(level - 1, context);
        }
        else if (level < state.Vector.Length && Array.TrueForAll(rings, ring => ring.Size >= SkipSettings.BucketSize))
        {
            Array.ForEach(rings, ring => context.Send(ring.Member, new StartSurvey(level + 1)));
        }
        else if (!survey.IsBucket)
        {
            Adopt(new NewBucket(level, Id), context);
        }
    }

    private void Adopt(NewBucket bucket, IContext context)
    {
        state = state.BucketLevel == bucket.Level ? state : state with { BucketLevel = bucket.Level };
        if (RightAt(bucket.Level) != bucket.Start)
        {
            context.Send(RightAt(bucket.Level), bucket);
        }
    }

    private void MoveMaximalEdge(IContext context)
    {
        var (before, now) = (announcedMaximalEdge, state.MaximalEdge);
        announcedMaximalEdge = now;
        foreach (var end in (NodeId[])[before, now])
        {
            if (before != now && end != NodeId.None)
            {
                context.Send(end, new MaximalEdgeMoved(LeadsHere: end == now));
            }
        }
    }

    private void ForgetMaximalEdge(NodeId from) =>
        state = state.MaximalFrom.Contains(from) ? state with { MaximalFrom = Array.FindAll(state.MaximalFrom, id => id != from) } : state;
}
