using System.Net.ServerSentEvents;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Unicode;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.Hosting;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Silo;

/// <summary>The peer service over HTTP. Its two streams are server-sent events.</summary>
internal static class PeerRoutes
{
    private const int MaxJoinBytes = 16 << 10;
    private const string Events = "text/event-stream";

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
            .Produces<NeighborUpdate>(contentType: Events);
        node.MapPost("/broadcasts", Send).WithSummary("Floods the body along the overlay's links");
        node.MapGet("/broadcasts", Listen).WithSummary("Streams the broadcasts that reach the node")
            .Produces<Received>(contentType: Events);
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

    private static Task Watch(string name, string id, HttpContext context, OpenOverlays overlays) => Stream(context, ended =>
        Task.FromResult(overlays[name].Peers.Watch(RawPaths.Decode(id), ended).Select(update => new SseItem<object>(update, "neighbors"))));

    private static Task Listen(string name, string id, HttpContext context, OpenOverlays overlays) => Stream(context, async ended =>
        (await overlays[name].Peers.Listen(RawPaths.Decode(id), ended))
            .Select(delivery => new SseItem<object>(Received.Of(delivery), "broadcast"))
            .Prepend(new SseItem<object>(new { }, "listening")));

    /// <summary>A refusal before the first event is the response's status. A later one is the last event.</summary>
    private static async Task Stream(HttpContext context, Func<CancellationToken, Task<IAsyncEnumerable<SseItem<object>>>> open)
    {
        var stopping = context.RequestServices.GetRequiredService<IHostApplicationLifetime>().ApplicationStopping;
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(context.RequestAborted, stopping);
        await using var events = (await open(ended.Token)).GetAsyncEnumerator(ended.Token);
        await events.MoveNextAsync();
        await TypedResults.ServerSentEvents(Rest()).ExecuteAsync(context);

        async IAsyncEnumerable<SseItem<object>> Rest()
        {
            Task<bool> next;
            do
            {
                yield return events.Current;
                await ((Task)(next = events.MoveNextAsync().AsTask())).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
            while (next.IsCompletedSuccessfully);

            if (next.Exception?.InnerException is OverlayException refusal)
            {
                yield return new SseItem<object>(
                    new { detail = refusal.Message }, refusal.Refusal == Refusal.NotFound ? "gone" : "unavailable");
            }
        }
    }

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

    /// <summary>A broadcast as JSON, with its payload as text where it is text.</summary>
    internal sealed record Received(string From, string? Text, byte[]? Base64, bool AfterGap)
    {
        public static Received Of(Delivery delivery) => Utf8.IsValid(delivery.Payload)
            ? new(delivery.From, delivery.Text, null, delivery.AfterGap)
            : new(delivery.From, null, delivery.Payload, delivery.AfterGap);
    }
}
