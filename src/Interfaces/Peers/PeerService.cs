using System.Runtime.CompilerServices;
using OrleansOverlay.Protocols.Peers;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// What a gossip or peer-to-peer system needs of an overlay: membership with leases, neighbours, broadcast and random peers.
/// </summary>
public sealed class PeerService
{
    /// <summary>The most nodes that one sample may have.</summary>
    public const int MaxSample = 100_000;

    /// <summary>How many steps the walks of one query take together, so that it ends well within a query's time.</summary>
    private const int StepsPerQuery = 100_000;

    private readonly Overlay overlay;

    internal PeerService(Overlay overlay) => this.overlay = overlay;

    /// <summary>Whether samples take the kind's own walk, and not the one that suits any kind.</summary>
    internal bool HasOwnWalk =>
        overlay.Info.Blueprint.Kind == "skip-graph" && overlay.Protocol is SkipGraphProtocol { Settings.WalksMix: true };

    /// <summary>Adds a node for this process. The peer renews its lease until it is disposed, and then leaves.</summary>
    /// <param name="lease">How long after this process falls silent its node is crashed; never, if null.</param>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.Duplicate"/> if the id is taken; <see cref="Refusal.BadInput"/> or <see cref="Refusal.TooLarge"/> for the id, the
    /// metadata or the lease; otherwise as for <see cref="Overlay.Apply"/>.
    /// </exception>
    public async Task<Peer> Join(
        string id, IReadOnlyDictionary<string, string>? metadata = null, TimeSpan? lease = null, CancellationToken cancellation = default)
    {
        var join = Change.Join(id) with { Profile = Profile.Of(metadata, lease) };
        await overlay.Apply([join], cancellation);
        return new Peer(overlay, join);
    }

    /// <summary>Starts a node's lease afresh. A node whose lease has lapsed is not found, and must join again.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.NotFound"/> if the node has gone; <see cref="Refusal.Unavailable"/> if the cluster did not answer in time.
    /// </exception>
    public async Task Renew(string id, CancellationToken cancellation = default)
    {
        if (!await overlay.Link.ToSequencer(overlay.Name, (gate, _) => gate.Renew(overlay.Info.Id, id), changes: false, cancellation))
        {
            throw Roster.Unknown(id);
        }
    }

    /// <summary>
    /// The node's neighbours now, and again after each change. Every update holds the whole set, so a watcher that is slow, or
    /// whose silo died, skips to the present. It ends with <see cref="Refusal.NotFound"/> when the node has gone.
    /// </summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.NotFound"/> when the node has gone; <see cref="Refusal.Overloaded"/> if its silo has too many watchers;
    /// <see cref="Refusal.Unavailable"/> if the cluster did not answer in time.
    /// </exception>
    public async IAsyncEnumerable<NeighborUpdate> Watch(string id, [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        var line = new NodeLine(overlay, id);
        for (PeerInfo[]? known = null; ;)
        {
            var now = await line.Call((gate, node) => gate.WatchNeighbors(overlay.Info.Id, node, known), cancellation);
            if (known is null || !now.SequenceEqual(known))
            {
                yield return new NeighborUpdate(now, [.. now.Except(known ?? [])], [.. (known ?? []).Except(now)]);
                known = now;
            }
        }
    }

    /// <summary>
    /// Starts listening at a node. Every broadcast sent after this returns is delivered once, in the order that all listeners see.
    /// </summary>
    /// <exception cref="OverlayException">As for <see cref="Watch"/>, from the call or from its stream.</exception>
    public async Task<IAsyncEnumerable<Delivery>> Listen(string id, CancellationToken cancellation = default)
    {
        var line = new NodeLine(overlay, id);
        return Deliveries(
            line, (await line.Call((gate, node) => gate.Collect(overlay.Info.Id, node, null), cancellation)).Cursor, cancellation);
    }

    /// <summary>Sends up to 64 KiB to every node along the overlay's links, between two steps.</summary>
    /// <returns>How many nodes it reached, the sender included.</returns>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.TooLarge"/> for the payload; <see cref="Refusal.NotFound"/> if the sender has gone;
    /// <see cref="Refusal.Unavailable"/>. After <see cref="Refusal.OutcomeUnknown"/> it may have been sent.
    /// </exception>
    public Task<int> Broadcast(string from, byte[] payload, CancellationToken cancellation = default)
    {
        var broadcast = payload.Length <= Protocols.Peers.Broadcast.MaxPayloadBytes
            ? new Broadcast(Random.Shared.NextInt64(1, long.MaxValue), from, [.. payload])
            : throw new OverlayException(Refusal.TooLarge, $"a broadcast may have {Protocols.Peers.Broadcast.MaxPayloadBytes:#,0} bytes");
        return overlay.Link.ToSequencer(overlay.Name, (gate, _) => gate.Broadcast(overlay.Info.Id, broadcast), changes: true, cancellation);
    }

    /// <summary>Nodes drawn uniformly and independently by random walks, so one may come twice, and so may the asker.</summary>
    /// <param name="steps">The length of each walk. The default, about 16 log₂ n, suits an expander.
    /// On a skip graph the default is that graph's own walk, where its edges expand.</param>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> for the count or the steps; <see cref="Refusal.NotFound"/> if the node has gone;
    /// <see cref="Refusal.Unavailable"/> if the cluster did not answer in time.
    /// </exception>
    public async Task<IReadOnlyList<PeerInfo>> Sample(
        string from, int count = 1, int? steps = null, CancellationToken cancellation = default)
    {
        if (count is < 1 or > MaxSample || steps is < 1 or > RandomPeers.MaxSteps)
        {
            throw OverlayException.BadInput($"a sample has 1 to {MaxSample:#,0} nodes, and a walk 1 to {RandomPeers.MaxSteps:#,0} steps");
        }

        var length = steps ?? RandomPeers.StepsFor((await overlay.Read(gate => gate.StatusOf(overlay.Info.Id), cancellation)).Nodes);
        var line = new NodeLine(overlay, from);
        List<PeerInfo> drawn = [];
        while (drawn.Count < count)
        {
            var batch = Math.Min(count - drawn.Count, StepsPerQuery / length);
            Query walks = steps is null && HasOwnWalk ? new SkipWalks(batch) : new RandomPeers(batch, length);
            drawn.AddRange(await line.Call(async (gate, node) =>
                (await gate.Ask(overlay.Info.Id, node, walks)).Traffic.Outcomes.SelectMany(EndsOf)
                    .Select(end => PeerInfo.Of(end)).ToList() is [_, ..] some
                    ? some
                    : throw new OverlayException(Refusal.Unavailable, "every walk met a crashed node"), cancellation));
        }

        return drawn;

        static Identity[] EndsOf(Outcome walk) => walk is Drawn end ? [end.Peer] : ((SkipSample)walk).Nodes;
    }

    private async IAsyncEnumerable<Delivery> Deliveries(
        NodeLine line, MailCursor cursor, [EnumeratorCancellation] CancellationToken cancellation)
    {
        for (var gap = false; ;)
        {
            var mail = await line.Call((gate, node) => gate.Collect(overlay.Info.Id, node, cursor), cancellation);
            (cursor, gap) = (mail.Cursor, gap || mail.Gap);
            foreach (var delivery in mail.Deliveries)
            {
                yield return delivery with { AfterGap = gap };
                gap = false;
            }
        }
    }
}
