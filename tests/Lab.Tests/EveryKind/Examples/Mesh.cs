using Orleans;

namespace OrleansOverlay.Lab.Tests.EveryKind.Examples;

[GenerateSerializer, Immutable]
public sealed record MeshState(NodeId[] Others) : NodeState
{
    public override IReadOnlyList<NodeId> Neighbors() => Others;
}

[GenerateSerializer, Immutable]
public sealed record Hello(bool PassOn, NodeId Joiner) : Message;

[GenerateSerializer, Immutable]
public sealed record Welcome : Message;

public sealed class MeshNode(Identity identity, MeshState state) : Node(identity)
{
    public override NodeState State => state;

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Join join when join.Contact != NodeId.None:
                context.Send(join.Contact, new Hello(PassOn: true, Id));
                break;
            case Hello hello:
                Array.ForEach(hello.PassOn ? state.Others : [], other => context.Send(other, hello with { PassOn = false }));
                context.Send(hello.Joiner, new Welcome());
                state = new([.. state.Others, hello.Joiner]);
                break;
            case Welcome:
                state = new([.. state.Others, from]);
                break;
            case Leave leave:
                Array.ForEach(state.Others, other => context.Send(other, leave.Departed));
                break;
            case Departed departed:
                state = new([.. state.Others.Except(departed.Heirs.Keys)]);
                break;
        }
    }
}

/// <summary>Every node links to every other.</summary>
public sealed class Mesh : Protocol
{
    public static Kind Kind { get; } = new("mesh", "A complete graph, for a handful of nodes", [], _ => new Mesh());

    public override bool HasKeySpace => false;

    public override Node CreateNode(Identity identity, NodeState? restored) => new MeshNode(identity, (MeshState?)restored ?? new([]));

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random) =>
        new([.. survivors.Select(node => new MeshState([.. survivors.Select(other => other.Id).Except([node.Id])]))]);

    public override IEnumerable<string> Check(OverlayView view) =>
        view.Nodes.Where(node => node.State.Neighbors().Count < view.Nodes.Count - 1).Select(node => $"{node.Name} lacks a link");
}
