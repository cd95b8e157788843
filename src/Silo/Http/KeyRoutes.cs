using System.Globalization;
using Microsoft.AspNetCore.Routing;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Silo;

/// <summary>The hash table over HTTP. The body is the value, and the ETag is its version.</summary>
internal static class KeyRoutes
{
    private const string Pattern = "/v1/overlays/{name}/keys/{key}";
    private const string Octets = "application/octet-stream";

    public static void MapKeys(this IEndpointRouteBuilder routes)
    {
        routes.MapGet(Pattern, Get).WithSummary("Reads a key").Produces<byte[]>(contentType: Octets);
        routes.MapPut(Pattern, Put).WithSummary("Writes a key").Produces(StatusCodes.Status204NoContent);
        routes.MapDelete(Pattern, Delete).WithSummary("Deletes a key").Produces(StatusCodes.Status204NoContent);
    }

    private static async Task<IResult> Get(string name, string key, HttpContext context, OpenOverlays overlays)
    {
        var found = await overlays[name].Keys.Get(RawPaths.Decode(key), context.RequestAborted) ?? throw Absent();
        context.Response.Headers.CacheControl = "no-cache";
        return Results.Bytes(found.Value, Octets, entityTag: new($"\"{found.Version}\""));
    }

    private static async Task<IResult> Put(string name, string key, HttpContext context, OpenOverlays overlays)
    {
        var (keys, text) = (overlays[name].Keys, RawPaths.Decode(key));
        StoreLimits.Check(text);
        var value = await context.Request.ReadAtMost(StoreLimits.MaxValueBytes, "a value");
        return await Write(keys, text, context, version => keys.Put(text, value, version, context.RequestAborted));
    }

    private static Task<IResult> Delete(string name, string key, HttpContext context, OpenOverlays overlays)
    {
        var (keys, text) = (overlays[name].Keys, RawPaths.Decode(key));
        return Write(keys, text, context, version => keys.Delete(text, version, context.RequestAborted));
    }

    private static async Task<IResult> Write(StoreClient keys, string key, HttpContext context, Func<long?, ValueTask<WriteResult>> write)
    {
        var result = (context.Request.Headers.IfMatch.ToString().Trim(), context.Request.Headers.IfNoneMatch.ToString().Trim()) switch
        {
            ("", "") => await write(null),
            ("", "*") => await write(0),
            ("*", "") => await WriteIfPresent(keys, key, write, context.RequestAborted),
            (var tag, "") when long.TryParse(tag.Trim('"'), NumberStyles.None, CultureInfo.InvariantCulture, out var version) =>
                await write(version),
            _ => throw OverlayException.BadInput("a write takes either If-Match with one ETag or *, or If-None-Match: *"),
        };
        if (result.Version != 0)
        {
            context.Response.Headers.ETag = $"\"{result.Version}\"";
        }

        return result.Verdict switch
        {
            Verdict.Done => Results.NoContent(),
            Verdict.Absent => throw Absent(),
            _ => Results.Problem($"the key is at version {result.Version}", statusCode: StatusCodes.Status412PreconditionFailed),
        };
    }

    private static async Task<WriteResult> WriteIfPresent(
        StoreClient keys, string key, Func<long?, ValueTask<WriteResult>> write, CancellationToken aborted)
    {
        const int MaxTries = 32;
        var result = new WriteResult(Verdict.Mismatch, (await keys.Get(key, aborted))?.Version ?? 0);
        for (var tries = 0; result is { Verdict: Verdict.Mismatch, Version: > 0 }; tries++)
        {
            result = tries < MaxTries
                ? await write(result.Version)
                : throw new OverlayException(Refusal.Overloaded, "the key keeps changing; try again");
        }

        return result;
    }

    private static OverlayException Absent() => new(Refusal.NotFound, "the key is absent");
}
