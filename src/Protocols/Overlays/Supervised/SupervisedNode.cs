using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Protocols.Supervised;

/// <summary>
/// A node of a supervised overlay. It declares joins and departures to the supervisor, and takes the label and links it is given.
/// It keeps no address of the supervisor, which may move or be replaced between any two steps.
/// </summary>
internal sealed class SupervisedNode(Identity identity, Shape shape, NodeState state) : Node(identity)
{
    public override NodeState State => state;

    private ILabelHolder Held => (ILabelHolder)state;

    internal override Message? TakeOver(Query broadcast) => shape is TreeShape ? new TreeBroadcast((Broadcast)broadcast) : null;

    public override Hop? Route(Position target, RouteProgress? progress, Random random) =>
        Held.IsPlaced ? shape.Route(Id, state, target.Point, progress) : null;

    protected override void Heal(Crashed crashed, IContext context)
    {
        int[] lost = [.. Held.Links.Where(link => crashed.Victims.Contains(link.Node)).Select(link => link.Index)];
        context.Send(context.Supervisor, new LinksLost(new Link(Held.Index, Id), lost));
    }

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Join join:
                context.Send(context.Supervisor, new Enrol(join.Companions));
                break;
            case Leave leave:
                context.Send(context.Supervisor, new Vacated(Held.Index, Held.Links, leave.Departed.Heirs.Count - 1));
                break;
            case Locate { Path: [var last] }:
                context.Send(context.Supervisor, new Located(Holder(last, Held.Links)));
                break;
            case Locate { Path: [var next, .. var rest] }:
                context.Send(Holder(next, Held.Links).Node, new Locate(rest));
                break;
            case Setup setup:
                Link[] known = [.. setup.Known, .. Held.Links];
                var links = Array.ConvertAll(shape.Neighbors(setup.Index, setup.Nodes), index => Holder(index, known));
                state = shape.Place(setup.Index, setup.Nodes, links);
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private static Link Holder(int index, Link[] links) => links.First(link => link.Index == index);
}
