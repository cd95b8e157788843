using System.Runtime.CompilerServices;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// What a gossip or peer-to-peer system needs of an overlay: membership with leases, neighbours, broadcast and random peers.
/// </summary>
public sealed class PeerService
{
    /// <summary>The most nodes that one sample may have.</summary>
    public const int MaxSample = 100_000;

    private readonly Overlay overlay;

    internal PeerService(Overlay overlay) => this.overlay = overlay;

    /// <summary>Whether samples take the kind's own walk, and not the one that suits any kind.</summary>
    internal bool HasOwnWalk =>
        overlay.Info.Blueprint.Kind == "skip-graph" && overlay.Protocol is SkipGraphProtocol { Settings.WalksMix: true };

    /// <summary>
    /// Adds a node for this process. If the id is taken, as after a restart, this process takes the node over: it keeps its neighbours,
    /// who see the new metadata, and the process before it is refused from then on. The peer renews its lease until it is disposed.
    /// </summary>
    /// <param name="lease">How long after this process falls silent its node is crashed; never, if null.</param>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> or <see cref="Refusal.TooLarge"/> for the id, the metadata or the lease; otherwise as for
    /// <see cref="Overlay.Apply"/>.
    /// </exception>
    public async Task<Peer> Join(
        string id, IReadOnlyDictionary<string, string>? metadata = null, TimeSpan? lease = null, CancellationToken cancellation = default)
    {
        var ticket = NodeAccess.NewTicket();
        var join = NodeAccess.JoinOf(id, metadata, lease, ticket);
        await Node(id).Enter(join, cancellation);
        return new Peer(overlay, join, ticket);
    }

    /// <summary>Reads a node's metadata.</summary>
    /// <exception cref="OverlayException">As for <see cref="Renew"/>.</exception>
    public async Task<PeerInfo> Get(string id, CancellationToken cancellation = default) =>
        PeerInfo.Of(await Node(id).Identify(cancellation));

    /// <summary>Replaces a node's metadata, and starts its lease afresh. No link changes, and its neighbours' watchers are told.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> or <see cref="Refusal.TooLarge"/> for the metadata; <see cref="Refusal.NotFound"/> if the node has
    /// gone; <see cref="Refusal.Unavailable"/>. After <see cref="Refusal.OutcomeUnknown"/> it may have been replaced.
    /// </exception>
    public Task SetMetadata(string id, IReadOnlyDictionary<string, string> metadata, CancellationToken cancellation = default) =>
        Node(id).Amend(NodeAccess.ProfileOf(metadata, lease: null), cancellation);

    /// <summary>Every node in ordinal order of id. They are read in pages, so one that comes or goes meanwhile may be missed.</summary>
    /// <exception cref="OverlayException">As for <see cref="Overlay.Status"/>.</exception>
    public async IAsyncEnumerable<PeerInfo> List([EnumeratorCancellation] CancellationToken cancellation = default)
    {
        for (string? after = ""; after is not null;)
        {
            var page = await Page(after, NodePage.MaxNodes, cancellation);
            after = page.More ? page.Nodes[^1].Name : null;
            foreach (var node in page.Nodes)
            {
                yield return PeerInfo.Of(node);
            }
        }
    }

    /// <summary>Starts a node's lease afresh. A node whose lease has lapsed is not found, and must join again.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.NotFound"/> if the node has gone; <see cref="Refusal.Unavailable"/> if the cluster did not answer in time.
    /// </exception>
    public Task Renew(string id, CancellationToken cancellation = default) => Node(id).Renew(cancellation);

    /// <summary>
    /// The node's neighbours now, and again after each change. Every update holds the whole set, so a watcher that is slow, or
    /// whose silo died, skips to the present. It ends with <see cref="Refusal.NotFound"/> when the node has gone.
    /// </summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.NotFound"/> when the node has gone; <see cref="Refusal.Overloaded"/> if its silo has too many watchers;
    /// <see cref="Refusal.Unavailable"/> if the cluster did not answer in time.
    /// </exception>
    public IAsyncEnumerable<NeighborUpdate> Watch(string id, CancellationToken cancellation = default) => Node(id).Watch(cancellation);

    /// <summary>
    /// Starts listening at a node. Every broadcast sent after this returns is delivered once, in the order that all listeners see.
    /// </summary>
    /// <exception cref="OverlayException">As for <see cref="Watch"/>, from the call or from its stream.</exception>
    public Task<IAsyncEnumerable<Delivery>> Listen(string id, CancellationToken cancellation = default) => Node(id).Listen(cancellation);

    /// <summary>Sends up to 64 KiB to every node along the overlay's links, between two steps.</summary>
    /// <returns>How many nodes it reached, the sender included.</returns>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.TooLarge"/> for the payload; <see cref="Refusal.NotFound"/> if the sender has gone;
    /// <see cref="Refusal.Unavailable"/>. After <see cref="Refusal.OutcomeUnknown"/> it may have been sent.
    /// </exception>
    public Task<int> Broadcast(string from, byte[] payload, CancellationToken cancellation = default) =>
        Node(from).Broadcast(payload, cancellation);

    /// <summary>Nodes drawn uniformly and independently by random walks, so one may come twice, and so may the asker.</summary>
    /// <param name="steps">The length of each walk. The default, about 16 log₂ n, suits an expander.
    /// On a skip graph the default is that graph's own walk, where its edges expand.</param>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> for the count or the steps; <see cref="Refusal.NotFound"/> if the node has gone;
    /// <see cref="Refusal.Unavailable"/> if the cluster did not answer in time.
    /// </exception>
    public Task<IReadOnlyList<PeerInfo>> Sample(string from, int count = 1, int? steps = null, CancellationToken cancellation = default) =>
        Node(from).Sample(count, steps, cancellation);

    internal Task<NodePage> Page(string after, int limit, CancellationToken cancellation) => limit is >= 1 and <= NodePage.MaxNodes
        ? overlay.Read(gate => gate.ListNodes(overlay.Info.Id, after, limit), cancellation)
        : throw OverlayException.BadInput($"a page has 1 to {NodePage.MaxNodes:#,0} nodes");

    private NodeAccess Node(string id) => new(overlay, id, ticket: null);
}
