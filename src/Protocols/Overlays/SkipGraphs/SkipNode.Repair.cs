using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.SkipGraphs;

// A crash cuts each of the node's rings, and neither end knows the other. The bottom ring's ends find each other by a greedy search.
// Each higher ring's ends are then a short walk apart on the ring below. One message is in flight at a time, O(log n) in all.
internal sealed partial class SkipNode
{
    private bool HandleRepair(Message message, IContext context)
    {
        switch (message)
        {
            case Departed departed:
                Notice(departed.Heirs.Keys.Single(), context);
                return true;
            case FindPredecessor find:
                Forward(find, context);
                return true;
            case SeekLeftEnd seek when seek.Start == Id:
                BucketChanged(seek.Level - 1, context);
                return true;
            case SeekLeftEnd seek:
                Seek(seek, context);
                return true;
            case SeekRightEnd seek:
                Seek(seek, context);
                return true;
            case Mended mended:
                SetRung(mended.Level, state.Rungs[mended.Level] with { Right = mended.RightEnd }, context);
                Seek(new SeekLeftEnd(mended.Crashed, mended.Level + 1, Id), context);
                return true;
            default:
                return false;
        }
    }

    private void Notice(NodeId crashed, IContext context)
    {
        ForgetMaximalEdge(crashed);
        if (state.Rungs is [var (left, right), ..] && left.Id == crashed)
        {
            if (right.Id == crashed)
            {
                DropRungs(0, context);
            }
            else
            {
                Forward(new FindPredecessor(left, Self), context);
            }
        }
    }

    private void Forward(FindPredecessor find, IContext context)
    {
        var (crashed, target) = (find.Crashed.Id, Position.Ordered(find.Crashed.Key));
        var alive = Array.FindAll(state.Peers(), peer => peer.Id != crashed);
        if (Router.Greedy.Choose(Self, alive, _ => null, peer => Clockwise.Between(peer.Key, target), null) is var (next, _))
        {
            context.Send(next.Id, find);
        }
        else
        {
            context.Send(find.Successor.Id, new SeekRightEnd(crashed, 0, Self));
        }
    }

    private void Seek(SeekLeftEnd seek, IContext context)
    {
        var (crashed, level, below) = (seek.Crashed, seek.Level, state.Rungs[seek.Level - 1]);
        if (level == state.Rungs.Length || state.Rungs[level].Right.Id != crashed)
        {
            context.Send(below.Left.Id, seek);
        }
        else if (state.Rungs[level].Left.Id == crashed)
        {
            DropRungs(level, context);
        }
        else
        {
            context.Send(below.Right.Id, new SeekRightEnd(crashed, level, Self));
        }
    }

    private void Seek(SeekRightEnd seek, IContext context)
    {
        if (seek.Level < state.Rungs.Length && state.Rungs[seek.Level].Left.Id == seek.Crashed)
        {
            SetRung(seek.Level, state.Rungs[seek.Level] with { Left = seek.LeftEnd }, context);
            context.Send(seek.LeftEnd.Id, new Mended(seek.Crashed, seek.Level, Self));
        }
        else
        {
            context.Send(state.Rungs[seek.Level - 1].Right.Id, seek);
        }
    }

    /// <summary>The crashed node was this one's only company from this level up.</summary>
    private void DropRungs(int level, IContext context)
    {
        SetRungs(state.Rungs[..level], context);
        BucketChanged(level, context);
    }
}
