using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// A node of a supervised overlay. It declares joins and departures to the supervisor, and takes the label and links it is given.
/// It keeps no address of the supervisor, which may move or be replaced between any two steps.
/// </summary>
internal sealed class SupervisedNode(Identity identity, Shape shape, SupervisedState state) : Node(identity)
{
    public override SupervisedState State => state;

    internal override Message? TakeOver(Query broadcast) => shape is TreeShape ? new TreeBroadcast((Broadcast)broadcast) : null;

    public override Hop? Route(Position target, RouteProgress? progress, Random random)
    {
        if (!state.IsPlaced)
        {
            return null;
        }

        if (state.Serves(target.Point))
        {
            return new Hop(Id);
        }

        var succ = state.Succ();
        return target.Point - state.Point <= Labels.Point(succ.Index) - state.Point
            ? new Hop(succ.Node)
            : shape.Route(target.Point, state, progress);
    }

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Join:
                context.Send(context.Supervisor, new Enrol());
                break;
            case Leave:
                context.Send(context.Supervisor, new Vacated(state.Index, state.Links));
                break;
            case Crashed crashed:
                int[] lost = [.. state.Links.Where(link => crashed.Victims.Contains(link.Node)).Select(link => link.Index)];
                context.Send(context.Supervisor, new LinksLost(new Link(state.Index, Id), lost));
                break;
            case Locate { Path: [var last] }:
                context.Send(context.Supervisor, new Located(Holder(last, state.Links)));
                break;
            case Locate { Path: [var next, .. var rest] }:
                context.Send(Holder(next, state.Links).Node, new Locate(rest));
                break;
            case Setup setup:
                Link[] known = [.. setup.Known, .. state.Links];
                var links = Array.ConvertAll(shape.Neighbors(setup.Index, setup.Nodes), index => Holder(index, known));
                state = new SupervisedState(setup.Index, links);
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private static Link Holder(int index, Link[] links) => links.First(link => link.Index == index);
}
