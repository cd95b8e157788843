using System.Runtime.CompilerServices;
using System.Security.Cryptography;
using OrleansOverlay.Protocols.Peers;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Interfaces;

/// <summary>The calls on one node, for <see cref="PeerService"/>, <see cref="Peer"/> and HTTP alike.</summary>
/// <param name="ticket">Makes each call conditional on the node's having it. Null to act on the node whoever owns it.</param>
internal sealed class NodeAccess(Overlay overlay, string id, Ticket? ticket)
{
    /// <summary>How many steps the walks of one query take together, so that it ends well within a query's time.</summary>
    private const int StepsPerQuery = 100_000;

    /// <summary>A try fails only if the node goes between two calls, so few are ever needed.</summary>
    private const int MaxEntries = 8;

    private readonly NodeLine line = new(overlay, id);

    public static string NewTicket() => RandomNumberGenerator.GetHexString(32, lowercase: true);

    /// <summary>The join of a process that will own its node by this ticket.</summary>
    public static Change JoinOf(string id, IReadOnlyDictionary<string, string>? metadata, TimeSpan? lease, string ticket)
    {
        Ticket.CheckText(ticket);
        return Change.Join(id) with { Profile = ProfileOf(metadata, lease) with { Ticket = Ticket.Of(ticket) } };
    }

    public static Profile ProfileOf(IReadOnlyDictionary<string, string>? metadata, TimeSpan? lease) =>
        Profile.Of(metadata, lease) ?? Profile.Empty;

    /// <summary>Joins, or takes the node over in place if it is there.</summary>
    /// <returns>Whether it joined.</returns>
    public async Task<bool> Enter(Change join, CancellationToken cancellation)
    {
        for (var tries = 0; tries < MaxEntries; tries++)
        {
            if (await Unless(Refusal.Duplicate, overlay.Apply([join], cancellation)))
            {
                return true;
            }

            if (await Unless(Refusal.NotFound, Amend(join.Profile!, cancellation)))
            {
                return false;
            }
        }

        throw new OverlayException(Refusal.Unavailable, $"others keep joining and removing node '{id}'");
    }

    public Task Amend(Profile profile, CancellationToken cancellation)
    {
        var amendment = new NodeAmendment(Random.Shared.NextInt64(1, long.MaxValue), id, profile, ticket);
        return overlay.Write((gate, _) => gate.Amend(overlay.Info.Id, amendment), cancellation);
    }

    public Task Depart(ChangeKind how, CancellationToken cancellation) =>
        overlay.Apply([new Change(how, id) { IfTicket = ticket }], cancellation);

    public async Task<Identity> Identify(CancellationToken cancellation)
    {
        var node = await overlay.Read(gate => gate.Identify(overlay.Info.Id, id), cancellation) ?? throw Roster.Unknown(id);
        Ticket.Check(ticket, id, node.Profile);
        return node;
    }

    public async Task Renew(CancellationToken cancellation)
    {
        if (!await overlay.Read(gate => gate.Renew(overlay.Info.Id, id, ticket), cancellation))
        {
            throw Roster.Unknown(id);
        }
    }

    public async IAsyncEnumerable<NeighborUpdate> Watch([EnumeratorCancellation] CancellationToken cancellation)
    {
        for (PeerInfo[]? known = null; ;)
        {
            var now = await line.Call((gate, life, node) => gate.WatchNeighbors(life, node, ticket, known), cancellation);
            if (known is null || !now.Neighbors.SequenceEqual(known))
            {
                yield return NeighborUpdate.Between(known ?? [], now.Neighbors, now.Step);
                known = now.Neighbors;
            }
        }
    }

    /// <param name="cursor">Null to get, at once, the place where the next broadcast will be.</param>
    public Task<Mail> Collect(MailCursor? cursor, CancellationToken cancellation) =>
        line.Call((gate, life, node) => gate.Collect(life, node, ticket, cursor), cancellation);

    public async Task<IAsyncEnumerable<Delivery>> Listen(CancellationToken cancellation) =>
        Deliveries((await Collect(null, cancellation)).Cursor, cancellation);

    public async IAsyncEnumerable<Delivery> Deliveries(MailCursor? cursor, [EnumeratorCancellation] CancellationToken cancellation)
    {
        for (var gap = false; ;)
        {
            var mail = await Collect(cursor, cancellation);
            (cursor, gap) = (mail.Cursor, gap || mail.Gap);
            foreach (var delivery in mail.Deliveries)
            {
                yield return delivery with { AfterGap = gap };
                gap = false;
            }
        }
    }

    public async Task<int> Broadcast(byte[] payload, CancellationToken cancellation)
    {
        const int Most = Protocols.Peers.Broadcast.MaxPayloadBytes;
        if (payload.Length > Most)
        {
            throw new OverlayException(Refusal.TooLarge, $"a broadcast may have {Most:#,0} bytes");
        }

        var broadcast = new Broadcast(Random.Shared.NextInt64(1, long.MaxValue), id, [.. payload]);
        await CheckTicket(cancellation);
        return await overlay.Write((gate, _) => gate.Broadcast(overlay.Info.Id, broadcast), cancellation);
    }

    public async Task<IReadOnlyList<PeerInfo>> Sample(int count, int? steps, CancellationToken cancellation)
    {
        if (count is < 1 or > PeerService.MaxSample || steps is < 1 or > RandomPeers.MaxSteps)
        {
            throw OverlayException.BadInput(
                $"a sample has 1 to {PeerService.MaxSample:#,0} nodes, and a walk 1 to {RandomPeers.MaxSteps:#,0} steps");
        }

        await CheckTicket(cancellation);
        var length = steps ?? RandomPeers.StepsFor(await overlay.CountNodes(cancellation));
        List<PeerInfo> drawn = [];
        while (drawn.Count < count)
        {
            var batch = Math.Min(count - drawn.Count, StepsPerQuery / length);
            Query walks = steps is null && overlay.Peers.HasOwnWalk ? new SkipWalks(batch) : new RandomPeers(batch, length);
            drawn.AddRange(await line.Call(async (gate, life, node) => EndsOf(await gate.Ask(life, node, walks)), cancellation));
        }

        return drawn;
    }

    private static List<PeerInfo> EndsOf(Tally walks)
    {
        var ends = walks.Traffic.Outcomes.SelectMany(walk => walk is Drawn end ? [end.Peer] : ((SkipSample)walk).Nodes).ToList();
        return ends.Count > 0
            ? ends.ConvertAll(PeerInfo.Of)
            : throw new OverlayException(Refusal.Unavailable, "every walk met a crashed node");
    }

    /// <returns>False if the call was refused for that reason.</returns>
    private static async Task<bool> Unless(Refusal expected, Task call)
    {
        try
        {
            await call;
            return true;
        }
        catch (OverlayException refusal) when (refusal.Refusal == expected)
        {
            return false;
        }
    }

    private Task CheckTicket(CancellationToken cancellation) => ticket is null ? Task.CompletedTask : Identify(cancellation);
}
