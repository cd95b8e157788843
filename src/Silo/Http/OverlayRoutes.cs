using System.Text.Json;
using Microsoft.AspNetCore.Routing;
using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Silo;

/// <summary>Creates an overlay, and lists its nodes.</summary>
internal static class OverlayRoutes
{
    public static void MapOverlays(this IEndpointRouteBuilder routes)
    {
        routes.MapPut("/v1/overlays/{name}", Create).WithSummary("Creates an overlay; the same request again is no error")
            .Accepts<OverlayRequest>(isOptional: true, "application/json", "*/*")
            .Produces<CreatedOverlay>(StatusCodes.Status201Created).Produces<CreatedOverlay>();
        routes.MapGet("/v1/overlays/{name}/nodes", List).WithSummary("Gives a page of the nodes, in order of id");
    }

    private static async Task<IResult> Create(string name, HttpContext context, OverlayClient client)
    {
        var request = await context.Request.ReadJson<OverlayRequest>("an overlay", "'kind', 'settings' (values by name) and 'copies'");
        var settings = request.Settings?.Select(setting => KeyValuePair.Create(setting.Key, TextOf(setting.Value))) ?? [];
        var (blueprint, copies) = (Kinds.Find(request.Kind ?? "dex").With(settings), request.Copies ?? StoreLimits.DefaultCopies);
        try
        {
            var created = await client.Create(name, blueprint, copies, context.RequestAborted);
            return Results.Created((string?)null, CreatedOverlay.Of(created.Info));
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.Duplicate)
        {
            var there = (await client.Open(name, context.RequestAborted)).Info;
            var isSame = there.Blueprint.Kind == blueprint.Kind && there.Copies == copies
                && there.Blueprint.Settings.All(blueprint.Settings.Contains);
            return isSame
                ? Results.Ok(CreatedOverlay.Of(there))
                : throw new OverlayException(Refusal.Duplicate, $"'{name}' is already {there.Blueprint}, with {there.Copies} copies");
        }
    }

    private static async Task<NodeList> List(string name, string? after, int? limit, OpenOverlays overlays, CancellationToken aborted)
    {
        var page = await overlays[name].Peers.Page(after ?? "", limit ?? NodePage.MaxNodes, aborted);
        return new NodeList(page.Step, Array.ConvertAll(page.Nodes, PeerRoutes.NodeCard.Of), page.More ? page.Nodes[^1].Name : null);
    }

    private static string TextOf(JsonElement value) => value.ValueKind == JsonValueKind.String ? value.GetString()! : value.GetRawText();

    internal sealed record OverlayRequest(string? Kind = null, Dictionary<string, JsonElement>? Settings = null, int? Copies = null);

    internal sealed record CreatedOverlay(string Name, string Kind, IReadOnlyDictionary<string, string> Settings, int Copies)
    {
        public static CreatedOverlay Of(OverlayInfo info) => new(info.Name, info.Blueprint.Kind, info.Blueprint.Settings, info.Copies);
    }

    /// <param name="Next">What to give as <c>after</c> for the next page; null on the last.</param>
    internal sealed record NodeList(long Step, PeerRoutes.NodeCard[] Nodes, string? Next);
}
