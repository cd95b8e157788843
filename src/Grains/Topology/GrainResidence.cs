using OrleansOverlay.Protocols.Dex;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>Keeps a silo's nodes, coordinators and vertices in grains. It runs in the turns of the silo's host grain.</summary>
/// <param name="committed">One of this silo's nodes, as the last commit left it.</param>
internal sealed class GrainResidence(LocalOverlay overlay, Func<NodeId, Member?> committed) : IResidence
{
    /// <summary>What each vertex grain that was activated here has been given. Only these hear of commits.</summary>
    private readonly Dictionary<Vertex, (VertexState State, NodeId Owner)> active = [];

    public IResident Open(NodeId id) => id.IsCoordinator ? overlay.Coordinator(id) : overlay.Node(id);

    public void Place(SlotTable slots) => overlay.Slots = slots;

    public async Task<Handled> Cross(Vertex vertex, List<Envelope> queries)
    {
        var all = new Handled([], new Traffic(), Changed: null, Retired: false);
        foreach (var query in queries)
        {
            // A grain that has been collected answers null, and is then given its edge ends again.
            if ((await TryCross(vertex, query) ?? await TryCross(vertex, query)) is { } handled)
            {
                all.Sent.AddRange(handled.Sent);
                all.Traffic.Add(handled.Traffic);
            }
        }

        return all;
    }

    /// <summary>Has a vertex's grain pass an operation to the store.</summary>
    public async ValueTask<Answer> Serve(Vertex vertex, NodeId owner, Operation operation)
    {
        var answer = await Activate(vertex, owner) is null ? new Answer(Verdict.Busy) : await At(owner, vertex).Serve(operation);
        if (answer.Verdict == Verdict.Busy && active.ContainsKey(vertex) && await overlay.Vertex(vertex).Read() is null)
        {
            active.Remove(vertex);
        }

        return answer;
    }

    public void Reported(NodeId node, Outcome outcome)
    {
        if (outcome is Heard { Broadcast: var broadcast })
        {
            overlay.Subscriptions.Post(node, broadcast.Carried ?? [broadcast]);
        }
    }

    public async Task Committed(IReadOnlyList<NodeChange> changes)
    {
        if (active.Count > 0)
        {
            await FollowVertices(changes);
        }

        overlay.Subscriptions.Committed(changes);
    }

    // Calls within a silo stay on one thread's own queue, which it empties before it looks at the network, probes included.
    public Task GiveWay() => Task.Factory.StartNew(() => { }, default, TaskCreationOptions.PreferFairness, TaskScheduler.Default);

    public void Amended(IReadOnlyList<NodeId> nodes) => overlay.Subscriptions.Amended(nodes);

    public Mailbag[] PackMail(IEnumerable<NodeId> leavers) => overlay.Subscriptions.PackMail(leavers);

    public void UnpackMail(IEnumerable<NodeId> arrivals, Mailbag[] mail) => overlay.Subscriptions.UnpackMail(arrivals, mail);

    /// <summary>A vertex that is not active has no record but its owner's.</summary>
    public Task<VertexView[]> ReadVertices(IReadOnlyList<Member> owners) => Task.WhenAll(owners.SelectMany(owner =>
        VerticesOf(owner).Select(async state => (active.ContainsKey(state.Vertex) ? await At(owner.Id, state.Vertex).Read() : null)
            ?? new VertexView(state, owner.Id, owner.Silo))));

    private static IReadOnlyList<VertexState> VerticesOf(Member? node) => (node?.State as IVertexOwner)?.Vertices ?? [];

    /// <summary>A vertex's grain, for a call that is made at once, from an async method so that the context ends with it.</summary>
    private IVertexGrain At(NodeId owner, Vertex vertex)
    {
        RequestContext.Set(Mapping.OwnerSlot, owner.Slot);
        return overlay.Vertex(vertex);
    }

    private async Task<Handled?> TryCross(Vertex vertex, Envelope query)
    {
        if (await Activate(vertex, query.To) is not { } owner)
        {
            return null;
        }

        var handled = await At(owner.Id, vertex).Cross(query, owner.Identity);
        if (handled is null)
        {
            active.Remove(vertex);
        }

        return handled;
    }

    /// <returns>Null if the vertex is not this node's.</returns>
    private async ValueTask<Member?> Activate(Vertex vertex, NodeId ownerId)
    {
        var owner = committed(ownerId);
        foreach (var state in VerticesOf(owner).Where(state => state.Vertex == vertex))
        {
            await Hold(state, ownerId);
            return owner;
        }

        return null;
    }

    private async Task Hold(VertexState state, NodeId owner)
    {
        if (!active.TryGetValue(state.Vertex, out var held) || held != (state, owner))
        {
            active[state.Vertex] = (state, owner);
            await At(owner, state.Vertex).Hold(state, owner);
        }
    }

    private async Task FollowVertices(IReadOnlyList<NodeChange> changes)
    {
        var staying = changes.SelectMany(change => change.VerticesAfter.Select(state => (State: state, Owner: change.Identity.Id)))
            .Where(vertex => active.ContainsKey(vertex.State.Vertex)).ToList();
        var gone = changes.SelectMany(change => change.VerticesBefore.Select(state => state.Vertex)).Where(active.ContainsKey)
            .Except(staying.Select(vertex => vertex.State.Vertex)).ToList();
        await this.InTurns(staying, vertex => Hold(vertex.State, vertex.Owner));

        // With no owner's slot the call stays on this silo, where the old activation is.
        await this.InTurns(gone, vertex =>
        {
            active.Remove(vertex);
            return overlay.Vertex(vertex).Release();
        });
    }
}
