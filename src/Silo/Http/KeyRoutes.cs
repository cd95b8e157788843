using System.Globalization;
using Microsoft.AspNetCore.Routing;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Silo;

/// <summary>The hash table over HTTP. The body is the value, and the ETag is its version.</summary>
internal static class KeyRoutes
{
    /// <summary>The seconds that a key has left, if it expires.</summary>
    public const string TtlHeader = "Overlay-TTL";

    private const string Pattern = "/v1/overlays/{name}/keys/{key}";
    private const string Octets = "application/octet-stream";

    public static void MapKeys(this IEndpointRouteBuilder routes)
    {
        routes.MapGet(Pattern, Get).WithSummary("Reads a key").Produces<byte[]>(contentType: Octets);
        routes.MapMethods(Pattern, [HttpMethods.Head], Get).WithSummary("Reads a key's version and length");
        routes.MapPut(Pattern, Put).WithSummary("Writes a key").Produces(StatusCodes.Status204NoContent);
        routes.MapDelete(Pattern, Delete).WithSummary("Deletes a key").Produces(StatusCodes.Status204NoContent);
        routes.MapGet("/v1/overlays/{name}/watch", Watch).WithSummary("Streams the state and then the changes of a key or a prefix")
            .Produces<KeyEventJson>(contentType: EventStream.ContentType);
    }

    private static async Task<IResult> Get(string name, string key, HttpContext context, OpenOverlays overlays)
    {
        var conditions = new Preconditions(context.Request);
        var found = await overlays[name].Keys.Get(RawPaths.Decode(key), context.RequestAborted) ?? throw Absent();
        context.Response.Headers.CacheControl = "no-cache";
        context.Response.Headers.ETag = Preconditions.TagOf(found.Version);
        context.Response.Headers[TtlHeader] = found.Ttl?.TotalSeconds.ToString(CultureInfo.InvariantCulture);
        return !conditions.PassesIfMatch(found.Version) ? Mismatch(found.Version)
            : !conditions.PassesIfNoneMatch(found.Version) ? Results.StatusCode(StatusCodes.Status304NotModified)
            : Results.Bytes(found.Value, Octets);
    }

    private static async Task<IResult> Put(string name, string key, HttpContext context, OpenOverlays overlays)
    {
        var (keys, text) = (overlays[name].Keys, RawPaths.Decode(key));
        StoreLimits.Check(text);
        var ttl = TtlOf(context.Request);
        var value = await context.Request.ReadAtMost(StoreLimits.MaxValueBytes, "a value");
        return Answer(
            context, await Write(keys, text, context, version => keys.PutMaybeExpiring(text, value, version, ttl, context.RequestAborted)));
    }

    private static TimeSpan? TtlOf(HttpRequest request) => request.Query["ttl"] switch
    {
        [] => null,
        [var text] when double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var seconds) =>
            StoreLimits.CheckTtl(seconds),
        _ => throw OverlayException.BadInput("ttl takes one number of seconds"),
    };

    private static Task Watch(string name, HttpContext context, OpenOverlays overlays)
    {
        var watch = (context.Request.Query["key"], context.Request.Query["prefix"]) switch
        {
            ([{ } key], []) => overlays[name].Keys.Watch(key),
            ([], [{ } prefix]) => overlays[name].Keys.WatchPrefix(prefix),
            _ => throw OverlayException.BadInput("a watch takes either one ?key= or one ?prefix="),
        };
        return context.StreamEvents((lastId, ended) => KeyEvents.Of(watch, lastId, ended));
    }

    private static async Task<IResult> Delete(string name, string key, HttpContext context, OpenOverlays overlays)
    {
        var (keys, text) = (overlays[name].Keys, RawPaths.Decode(key));
        var result = await Write(keys, text, context, version => keys.Delete(text, version, context.RequestAborted));

        // Conditions do not count where the request would have failed without them (RFC 9110, section 13.2.1).
        return result is { Applied: false, Version: 0 } ? throw Absent() : Answer(context, result);
    }

    private static Task<WriteResult> Write(StoreClient keys, string key, HttpContext context, Func<long?, ValueTask<WriteResult>> write) =>
        new Preconditions(context.Request).Write(async () => (await keys.Get(key, context.RequestAborted))?.Version ?? 0, write);

    private static IResult Answer(HttpContext context, WriteResult result)
    {
        if (result.Version != 0)
        {
            context.Response.Headers.ETag = Preconditions.TagOf(result.Version);
        }

        return result.Applied ? Results.NoContent() : Mismatch(result.Version);
    }

    private static IResult Mismatch(long version) =>
        Results.Problem($"the key is at version {version}", statusCode: StatusCodes.Status412PreconditionFailed);

    private static OverlayException Absent() => new(Refusal.NotFound, "the key is absent");
}
