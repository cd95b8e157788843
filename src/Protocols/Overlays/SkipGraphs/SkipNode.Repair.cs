namespace OrleansOverlay.Protocols.SkipGraphs;

// Crashes cut each ring into stretches, whose loose ends do not know each other. The ends of one ring all report to one of the
// survivors that the failure detector names, picked by the ring's prefix. A ring is in the order of its keys, so sorted by key
// each loose right end is followed by the loose left end that it must link to. That holds for any set of victims.
// All rings are mended side by side, and each link that was cut costs two messages.
internal sealed partial class SkipNode
{
    private List<LooseEnd>? looseEnds;

    private bool HandleRepair(Message message, IContext context)
    {
        switch (message)
        {
            case LooseEnd end:
                Collect(end, context);
                return true;
            case PairLooseEnds:
                Pair(context);
                return true;
            case Mended mended:
                Mend(mended, context);
                return true;
            default:
                return false;
        }
    }

    private void ReportLooseEnds(Crashed crashed, IContext context)
    {
        Array.ForEach(Array.FindAll(state.MaximalFrom, crashed.Victims.Contains), ForgetMaximalEdge);
        var ringNumber = 1u;
        foreach (var (level, rung) in state.Rungs.Index())
        {
            if (level > 0)
            {
                ringNumber = (ringNumber * (uint)Settings.Alphabet) + (uint)SkipSettings.ValueOf(state.Vector[level - 1]);
            }

            var (lostLeft, lostRight) = (crashed.Victims.Contains(rung.Left.Id), crashed.Victims.Contains(rung.Right.Id));
            if (lostLeft || lostRight)
            {
                context.Send(crashed.MeetingPoint(ringNumber), new LooseEnd(state.Vector[..level], Self, lostLeft, lostRight));
            }

            if (lostRight && level == state.BucketLevel)
            {
                BucketChanged(level, context);
            }
        }
    }

    private void Collect(LooseEnd end, IContext context)
    {
        if (looseEnds is null)
        {
            looseEnds = [];
            context.WhenQuiet(0, new PairLooseEnds());
        }

        looseEnds.Add(end);
    }

    private void Pair(IContext context)
    {
        foreach (var ring in looseEnds!.GroupBy(end => end.Prefix))
        {
            LooseEnd[] ends = [.. ring.OrderBy(end => end.Node.Key, StringComparer.Ordinal)];
            foreach (var (i, end) in ends.Index())
            {
                var (previous, next) = (ends[(i + ends.Length - 1) % ends.Length], ends[(i + 1) % ends.Length]);
                Invariant.Holds(end.LostRight == next.LostLeft, "each gap in a ring has two loose ends");
                var mended = new Mended(ring.Key.Length, end.LostLeft ? previous.Node : null, end.LostRight ? next.Node : null);
                context.Send(end.Node.Id, mended);
            }
        }

        looseEnds = null;
    }

    private void Mend(Mended mended, IContext context)
    {
        // The news that this node is alone in a lower ring may have come first, and taken this rung with it.
        if (mended.Level >= state.Rungs.Length)
        {
            return;
        }

        var rung = state.Rungs[mended.Level];
        if (mended.Right?.Id == Id)
        {
            SetRungs(state.Rungs[..mended.Level], context);
        }
        else
        {
            SetRung(mended.Level, new Rung(mended.Left ?? rung.Left, mended.Right ?? rung.Right), context);
        }
    }
}
