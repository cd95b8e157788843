using OrleansOverlay.Protocols.Dex;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>
/// Keeps a silo's nodes, coordinators and vertices in grains. A grain call costs ten times what a node does with a message, so each
/// grain shares its resident with the host, which then reaches it directly. A traced step makes the calls, so that they show as spans.
/// </summary>
internal sealed class GrainResidence(LocalOverlay overlay) : IResidence
{
    private readonly Dictionary<Vertex, VertexResident> vertices = [];

    public IResident Open(NodeId id) => new GrainResident(overlay, id);

    IVertexResident IResidence.OpenVertex(Vertex vertex) => overlay.Vertex(vertex);

    void IResidence.Reported(NodeId node, Outcome outcome)
    {
        if (outcome is Heard { Broadcast: var broadcast })
        {
            overlay.Subscriptions.Post(node, broadcast.Carried ?? [broadcast]);
        }
    }

    public async Task Settle(IReadOnlyList<NodeChange> changes)
    {
        var (left, arrived) = (new HashSet<Vertex>(), new List<(VertexState State, NodeId Owner)>());
        var isTraced = CallTracing.IsTraced;
        foreach (var change in changes)
        {
            left.UnionWith(change.VerticesBefore.Select(state => state.Vertex));
        }

        foreach (var change in changes)
        {
            foreach (var state in change.VerticesAfter)
            {
                left.Remove(state.Vertex);
                if (!vertices.TryGetValue(state.Vertex, out var resident) || (isTraced && resident.Held?.Owner != change.Identity.Id))
                {
                    arrived.Add((state, change.Identity.Id));
                }
                else
                {
                    resident.Hold(state, change.Identity.Id);
                }
            }
        }

        await this.InTurns(arrived, async arrival =>
        {
            var shared = await overlay.Vertex(arrival.State.Vertex).Hold(arrival.State, arrival.Owner);
            vertices[arrival.State.Vertex] = shared.As<VertexResident>();
        });
        await this.InTurns(left, vertex =>
        {
            vertices.Remove(vertex);
            return overlay.Vertex(vertex).Release();
        });
    }

    // Calls within a silo stay on one thread's own queue, which it empties before it looks at the network, probes included.
    public Task GiveWay() => Task.Factory.StartNew(() => { }, default, TaskCreationOptions.PreferFairness, TaskScheduler.Default);

    public void Settled(IReadOnlyList<NodeChange> changes)
    {
        overlay.Subscriptions.Settled(changes);
    }

    public void Amended(IReadOnlyList<NodeId> nodes) => overlay.Subscriptions.Amended(nodes);

    public async Task<VertexView[]> ReadVertices(IReadOnlyList<Member> owners)
    {
        var owned = owners.Select(owner => owner.State).OfType<IVertexOwner>().SelectMany(owner => owner.Vertices);
        return [.. (await Task.WhenAll(owned.Select(state => overlay.Vertex(state.Vertex).Read()))).OfType<VertexView>()];
    }

    private sealed class GrainResident(LocalOverlay overlay, NodeId address) : IResident, IDirectResident
    {
        private Resident? shared;

        public Resident? Direct => CallTracing.IsTraced ? null : shared;

        private IActorGrain Grain => address.IsCoordinator ? overlay.Here<ICoordinatorGrain>($"{~address.Serial}") : overlay.Node(address);

        public async Task<ActorState> Install(NodeId id, Identity? identity, ActorState? state)
        {
            shared ??= (await Grain.Share()).As<Resident>();
            return await shared.Install(id, identity, state);
        }

        public Task<Handled> Handle(List<Envelope> envelopes, NodeId supervisor) => Grain.Handle(envelopes, supervisor);

        public Task<Sighting> Read() => Grain.Read();

        public Task Evict() => Grain.Evict();
    }
}
