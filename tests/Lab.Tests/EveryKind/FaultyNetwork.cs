using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;

namespace OrleansOverlay.Lab.Tests.EveryKind;

/// <summary>
/// What the simulator leaves out: several slots whose nodes can die together, steps that stop half way, and Orleans' serializer.
/// </summary>
/// <param name="serializes">Whether all that would cross between silos is replaced with its copy from the wire.</param>
internal sealed class FaultyNetwork(Protocol protocol, Random random, bool serializes) : ILocalNetwork
{
    private static readonly Serializer Serializer = new ServiceCollection()
        .AddSerializer(builder => builder.AddAssembly(typeof(Node).Assembly)).BuildServiceProvider().GetRequiredService<Serializer>();

    private readonly SortedDictionary<NodeId, Actor> actors =
        new(Comparer<NodeId>.Create((a, b) => (a.Serial, a.Slot).CompareTo((b.Serial, b.Slot))));
    private readonly List<int> slots = [1, 2, 3];

    /// <summary>How many more messages are delivered, or nodes restored, before the network fails once.</summary>
    public int Fuse { get; set; } = -1;

    /// <summary>Called while a step settles, which on a cluster takes long enough for a status to be read.</summary>
    public Action? Settling { get; set; }

    public Roster Roster { get; set; } = new();

    public IReadOnlyList<int> Slots => slots;

    public NodeId Supervisor => new NodeId(slots[0], 0).Coordinator;

    public int SlotFor(HostId? host) => slots.MinBy(Roster.CountIn);

    /// <summary>Kills the actors of the oldest slot, and opens a new slot in its place.</summary>
    /// <returns>The slot that has died.</returns>
    public int KillSlot()
    {
        var dead = slots[0];
        actors.Keys.Where(id => id.Slot == dead).ToList().ForEach(id => actors.Remove(id));
        slots.Add(slots[^1] + 1);
        slots.RemoveAt(0);
        return dead;
    }

    /// <summary>Forgets all that the actors keep outside their states, and sends them nothing.</summary>
    public void RecreateActors() => actors.Values.ToList().ForEach(actor => actors[actor.Id] = actor is Node node
        ? protocol.CreateNode(node.Identity, node.State)
        : protocol.CreateCoordinator(actor.Id, actor.State));

    public ValueTask Spawn(IReadOnlyList<Identity> nodes)
    {
        nodes.ToList().ForEach(node => actors[node.Id] = protocol.CreateNode(node, null));
        return default;
    }

    public ValueTask<IReadOnlyList<IReadOnlyList<NodeId>>> NeighborsOf(IReadOnlyList<NodeId> nodes) =>
        new([.. nodes.Select(id => ((Node)actors[id]).State.Neighbors())]);

    public ValueTask Remove(IReadOnlyList<NodeId> nodes)
    {
        nodes.Concat(nodes.Select(id => id.Coordinator)).ToList().ForEach(id => actors.Remove(id));
        return default;
    }

    public ValueTask<Traffic> Run(IReadOnlyList<Envelope> envelopes)
    {
        List<Envelope> inFlight = [.. envelopes];
        var mailroom = new Mailroom(random, Supervisor, inFlight);
        while (inFlight.Count > 0)
        {
            Burn();
            var index = random.Next(inFlight.Count);
            var envelope = Carry(inFlight[index]);
            inFlight[index] = inFlight[^1];
            inFlight.RemoveAt(inFlight.Count - 1);
            if (Recipient(envelope.To) is { } actor)
            {
                mailroom.Deliver(actor, envelope);
                if (actor.IsRetired)
                {
                    actors.Remove(actor.Id);
                }
            }
        }

        return new(Carry(mailroom.Traffic));
    }

    public ValueTask<int> EndStep()
    {
        Settling?.Invoke();
        return new(0);
    }

    public ValueTask<OverlayView> View() => new(new OverlayView(
        [.. actors.Values.OfType<Node>().Select(node => Carry(new Member(node.Identity, node.State)))],
        [.. actors.Values.Where(actor => actor.Id.IsCoordinator).Select(actor => Carry(new CoordinatorView(actor.Id, actor.State)))]));

    public ValueTask Restore(IReadOnlyList<Member> nodes, CoordinatorView? coordinator)
    {
        foreach (var node in nodes)
        {
            Burn();
            actors[node.Id] = protocol.CreateNode(node.Identity, Carry(node.State));
        }

        actors.Keys.Except(nodes.Select(node => node.Id)).ToList().ForEach(id => actors.Remove(id));
        if (coordinator is not null)
        {
            actors[coordinator.Id] = protocol.CreateCoordinator(coordinator.Id, Carry(coordinator.State));
        }

        return default;
    }

    private Actor? Recipient(NodeId id) => actors.GetValueOrDefault(id)
        ?? (id == Supervisor || (id.IsCoordinator && actors.ContainsKey(id.Coordinator))
            ? actors[id] = protocol.CreateCoordinator(id, null)
            : null);

    private T Carry<T>(T value) => serializes ? Serializer.Deserialize<T>(Serializer.SerializeToArray(value))! : value;

    private void Burn()
    {
        if (Fuse >= 0 && Fuse-- == 0)
        {
            throw new TimeoutException();
        }
    }
}
