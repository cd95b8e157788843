using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

/// <summary>Keeps a silo's nodes, coordinators and vertices in grains.</summary>
internal sealed class GrainResidence(LocalOverlay overlay) : IResidence
{
    public IResident Open(NodeId id) => id.IsCoordinator ? overlay.Here<ICoordinatorGrain>($"{~id.Serial}") : overlay.Node(id);

    IVertexResident IResidence.OpenVertex(Vertex vertex) => overlay.Vertex(vertex);

    public async Task Settle(IReadOnlyList<NodeChange> changes)
    {
        var before = changes.SelectMany(change => change.VerticesBefore.Select(state => (State: state, Owner: change.Identity.Id)))
            .ToHashSet();
        var after = changes.SelectMany(change => change.VerticesAfter.Select(state => (State: state, Owner: change.Identity.Id))).ToList();
        var released = before.Select(held => held.State.Vertex).Except(after.Select(held => held.State.Vertex));
        await this.InTurns(
            after.Where(held => !before.Contains(held)), held => overlay.Vertex(held.State.Vertex).Hold(held.State, held.Owner));
        await this.InTurns(released, vertex => overlay.Vertex(vertex).Release());
    }

    // Calls within a silo stay on one thread's own queue, which it empties before it looks at the network, probes included.
    public Task GiveWay() => Task.Factory.StartNew(() => { }, default, TaskCreationOptions.PreferFairness, TaskScheduler.Default);

    public void Settled(IReadOnlyList<NodeChange> changes)
    {
        overlay.StoreFeed.Settled(changes);
        overlay.Subscriptions.Settled(changes);
    }

    public void Populated(bool hasNodes) => overlay.StoreFeed.Populated(hasNodes);

    public async Task<VertexView[]> ReadVertices(IReadOnlyList<Member> owners)
    {
        var vertices = owners.Select(owner => owner.State).OfType<IVertexOwner>().SelectMany(owner => owner.Vertices);
        return [.. (await Task.WhenAll(vertices.Select(state => overlay.Vertex(state.Vertex).Read()))).OfType<VertexView>()];
    }
}
