using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.AspNetCore.Routing;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Silo;

/// <summary>The peer service over HTTP. Its two streams are server-sent events.</summary>
internal static class PeerRoutes
{
    private const int MaxJoinBytes = 16 << 10;

    private static readonly JsonSerializerOptions Strict =
        new(JsonSerializerDefaults.Web) { UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow };

    public static void MapPeers(this IEndpointRouteBuilder routes)
    {
        routes.MapGet("/v1/overlays", (LocalSilo silo) =>
            silo.Catalog.Overlays.Select(overlay => overlay.Info.Name).Order(StringComparer.Ordinal))
            .WithSummary("Lists the overlays");
        routes.MapGet("/v1/overlays/{name}", async (string name, OpenOverlays overlays, CancellationToken aborted) =>
            StatusReport.Of(await overlays[name].Status(aborted))).WithSummary("Gives an overlay's status");

        var node = routes.MapGroup("/v1/overlays/{name}/nodes/{id}");
        node.MapPut("", Join).WithSummary("Joins, and returns when the repair is done")
            .Accepts<JoinRequest>(isOptional: true, "application/json", "*/*").Produces(StatusCodes.Status201Created);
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

    private static async Task<IResult> Join(string name, string id, HttpContext context, OpenOverlays overlays)
    {
        var request = Parse(await context.Request.ReadAtMost(MaxJoinBytes, "a join"));
        var lease = request.LeaseSeconds is { } seconds ? TimeSpan.FromSeconds(Math.Clamp(seconds, 0, int.MaxValue)) : (TimeSpan?)null;
        await overlays[name].Apply(
            [Change.Join(RawPaths.Decode(id), request.Via) with { Profile = Profile.Of(request.Metadata, lease) }], context.RequestAborted);
        return Results.Created();
    }

    private static async Task<IResult> Depart(string name, string id, bool? crash, OpenOverlays overlays, CancellationToken aborted)
    {
        await overlays[name].Apply([new Change(crash == true ? ChangeKind.Crash : ChangeKind.Leave, RawPaths.Decode(id))], aborted);
        return Results.NoContent();
    }

    private static async Task<IResult> Renew(string name, string id, OpenOverlays overlays, CancellationToken aborted)
    {
        await overlays[name].Peers.Renew(RawPaths.Decode(id), aborted);
        return Results.NoContent();
    }

    private static async Task<NeighborSet> Neighbors(string name, string id, OpenOverlays overlays, CancellationToken aborted) =>
        new((await overlays[name].Peers.Watch(RawPaths.Decode(id), aborted).FirstAsync(aborted)).Neighbors);

    private static async Task<Reach> Send(string name, string id, HttpContext context, OpenOverlays overlays) =>
        new(await overlays[name].Peers.Broadcast(
            RawPaths.Decode(id), await context.Request.ReadAtMost(Broadcast.MaxPayloadBytes, "a broadcast"), context.RequestAborted));

    private static async Task<Draw> Sample(
        string name, string id, int? count, int? steps, OpenOverlays overlays, CancellationToken aborted) =>
        new(await overlays[name].Peers.Sample(RawPaths.Decode(id), count ?? 1, steps, aborted));

    private static Task Watch(string name, string id, HttpContext context, OpenOverlays overlays) =>
        context.StreamEvents((lastId, ended) => PeerEvents.Neighbors(overlays[name], RawPaths.Decode(id), lastId, ended));

    private static Task Listen(string name, string id, HttpContext context, OpenOverlays overlays) =>
        context.StreamEvents((lastId, ended) => PeerEvents.Broadcasts(overlays[name], RawPaths.Decode(id), lastId, ended));

    private static JoinRequest Parse(byte[] body)
    {
        try
        {
            return (body.Length == 0 ? null : JsonSerializer.Deserialize<JoinRequest>(body, Strict)) ?? new JoinRequest();
        }
        catch (JsonException error)
        {
            throw OverlayException.BadInput(
                $"a join's body is JSON with 'metadata' (texts by name), 'leaseSeconds' and 'via'; the fault is at {error.Path}");
        }
    }

    internal sealed record JoinRequest(Dictionary<string, string>? Metadata = null, double? LeaseSeconds = null, string? Via = null);

    internal sealed record NeighborSet(IReadOnlyList<PeerInfo> Neighbors);

    internal sealed record Reach(int Reached);

    internal sealed record Draw(IReadOnlyList<PeerInfo> Nodes);
}
