using Microsoft.AspNetCore.Routing;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Silo;

/// <summary>The peer service over HTTP. Its two streams are server-sent events.</summary>
internal static class PeerRoutes
{
    public const string TicketHeader = "Overlay-Ticket";

    public static void MapPeers(this IEndpointRouteBuilder routes)
    {
        routes.MapGet("/v1/overlays", (OverlaySilo silo) =>
        {
            silo.Store.CheckHasTable();
            return silo.Catalog.Overlays.Select(overlay => overlay.Info.Name).Order(StringComparer.Ordinal);
        }).WithSummary("Lists the overlays");
        routes.MapGet("/v1/overlays/{name}", async (string name, OpenOverlays overlays, CancellationToken aborted) =>
            StatusReport.Of(await overlays[name].Status(aborted), await overlays[name].Link.Fetch(fresh: true)))
            .WithSummary("Gives an overlay's status");
        routes.MapOverlays();

        var node = routes.MapGroup("/v1/overlays/{name}/nodes/{id}").WithMetadata(new OpenToPeers(NeedsTicket: true));
        node.MapPut("", Join).WithSummary("Joins or takes the node over, and answers its ticket when the repair is done")
            .WithMetadata(new OpenToPeers(NeedsTicket: false))
            .Accepts<JoinRequest>(isOptional: true, "application/json", "*/*")
            .Produces<Admission>(StatusCodes.Status201Created).Produces<Admission>();
        node.MapGet("", Describe).WithSummary("Gives the node's metadata and lease");
        node.MapPatch("", SetMetadata).WithSummary("Replaces the node's metadata, and changes no link")
            .Accepts<MetadataRequest>(isOptional: true, "application/json", "*/*").Produces(StatusCodes.Status204NoContent);
        node.MapDelete("", Depart).WithSummary("Leaves, or crashes with no hand-over").Produces(StatusCodes.Status204NoContent);
        node.MapPost("/lease", Renew).WithSummary("Renews the lease; 404 means that the node must join again")
            .Produces(StatusCodes.Status204NoContent);
        node.MapGet("/neighbors", Neighbors).WithSummary("Gives the node's neighbours with their metadata");
        node.MapGet("/neighbors/watch", Watch).WithSummary("Streams the whole set of neighbours, now and after each change")
            .Produces<NeighborUpdate>(contentType: EventStream.ContentType);
        node.MapPost("/broadcasts", Send).WithSummary("Sends the body to every node, along the overlay's links");
        node.MapGet("/broadcasts", Listen).WithSummary("Streams the broadcasts that reach the node")
            .Produces<ReceivedBroadcast>(contentType: EventStream.ContentType);
        node.MapGet("/sample", Sample).WithSummary("Draws uniform random nodes");
    }

    private static async Task<IResult> Join(string name, string id, bool? replace, HttpContext context, OpenOverlays overlays)
    {
        var request = await context.Request.ReadJson<JoinRequest>(
            "a join", "'metadata' (texts by name), 'leaseSeconds', 'via' and 'ticket'");
        var lease = request.LeaseSeconds is { } seconds ? TimeSpan.FromSeconds(Math.Clamp(seconds, 0, int.MaxValue)) : (TimeSpan?)null;
        var ticket = request.Ticket ?? NodeAccess.NewTicket();
        var join = NodeAccess.JoinOf(RawPaths.Decode(id), request.Metadata, lease, ticket) with { Via = request.Via };

        // Whoever may not replace the node gets in only if it has the new ticket already, which makes this a second try.
        var shown = TicketOf(context);
        var mayReplace = replace == true && (shown is not null || !Guard.IsPeer(context));
        var node = new NodeAccess(overlays[name], join.Node, mayReplace ? shown : join.Profile!.Ticket);
        try
        {
            var hasJoined = await node.Enter(join, context.RequestAborted);
            return Results.Json(new Admission(ticket), statusCode: hasJoined ? StatusCodes.Status201Created : StatusCodes.Status200OK);
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.WrongTicket && !mayReplace)
        {
            if (replace == true)
            {
                return Guard.TicketMissing;
            }

            if (shown is not null)
            {
                await Node(name, id, context, overlays).Identify(context.RequestAborted);
            }

            throw new OverlayException(
                Refusal.Duplicate, $"node '{join.Node}' is already in the overlay; a restarted process takes it over with ?replace=true");
        }
    }

    private static async Task<NodeCard> Describe(string name, string id, HttpContext context, OpenOverlays overlays) =>
        NodeCard.Of(await Node(name, id, context, overlays).Identify(context.RequestAborted));

    private static async Task<IResult> SetMetadata(string name, string id, HttpContext context, OpenOverlays overlays)
    {
        var request = await context.Request.ReadJson<MetadataRequest>("a change", "'metadata' (texts by name)");
        var metadata = request.Metadata ?? throw OverlayException.BadInput("the body of a change is JSON with the node's whole 'metadata'");
        await Node(name, id, context, overlays).Amend(NodeAccess.ProfileOf(metadata, lease: null), context.RequestAborted);
        return Results.NoContent();
    }

    private static async Task<IResult> Depart(string name, string id, bool? crash, HttpContext context, OpenOverlays overlays)
    {
        await Node(name, id, context, overlays).Depart(crash == true ? ChangeKind.Crash : ChangeKind.Leave, context.RequestAborted);
        return Results.NoContent();
    }

    private static async Task<IResult> Renew(string name, string id, HttpContext context, OpenOverlays overlays)
    {
        await Node(name, id, context, overlays).Renew(context.RequestAborted);
        return Results.NoContent();
    }

    private static async Task<NeighborSet> Neighbors(string name, string id, HttpContext context, OpenOverlays overlays)
    {
        var now = await Node(name, id, context, overlays).Watch(context.RequestAborted).FirstAsync(context.RequestAborted);
        return new NeighborSet(now.Step, now.Neighbors);
    }

    private static async Task<Reach> Send(string name, string id, HttpContext context, OpenOverlays overlays) =>
        new(await Node(name, id, context, overlays).Broadcast(
            await context.Request.ReadAtMost(Broadcast.MaxPayloadBytes, "a broadcast"), context.RequestAborted));

    private static async Task<Draw> Sample(string name, string id, int? count, int? steps, HttpContext context, OpenOverlays overlays) =>
        new(await Node(name, id, context, overlays).Sample(count ?? 1, steps, context.RequestAborted));

    private static Task Watch(string name, string id, HttpContext context, OpenOverlays overlays) =>
        context.StreamEvents((lastId, ended) => PeerEvents.Neighbors(Node(name, id, context, overlays), lastId, ended));

    private static Task Listen(string name, string id, HttpContext context, OpenOverlays overlays) =>
        context.StreamEvents((lastId, ended) => PeerEvents.Broadcasts(Node(name, id, context, overlays), lastId, ended));

    private static NodeAccess Node(string name, string id, HttpContext context, OpenOverlays overlays) =>
        new(overlays[name], RawPaths.Decode(id), TicketOf(context));

    /// <summary>An empty header, as from a script's unset variable, is a wrong ticket and not a missing one.</summary>
    private static Ticket? TicketOf(HttpContext context) =>
        context.Request.Headers.TryGetValue(TicketHeader, out var text) ? Ticket.Of(text.ToString()) : null;

    internal sealed record JoinRequest(
        Dictionary<string, string>? Metadata = null, double? LeaseSeconds = null, string? Via = null, string? Ticket = null);

    internal sealed record MetadataRequest(Dictionary<string, string>? Metadata = null);

    internal sealed record Admission(string Ticket);

    /// <param name="LeaseSeconds">The whole lease, and not what is left of it.</param>
    internal sealed record NodeCard(string Id, IReadOnlyDictionary<string, string> Metadata, double? LeaseSeconds)
    {
        public static NodeCard Of(Identity node) => new(node.Name, PeerInfo.Of(node).Metadata, node.Profile?.Lease?.TotalSeconds);
    }

    internal sealed record NeighborSet(long Step, IReadOnlyList<PeerInfo> Neighbors);

    internal sealed record Reach(int Reached);

    internal sealed record Draw(IReadOnlyList<PeerInfo> Nodes);
}
