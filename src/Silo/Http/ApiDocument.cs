using System.Text.Json.Serialization;
using Microsoft.AspNetCore.Http.Json;
using Microsoft.AspNetCore.OpenApi;
using Microsoft.OpenApi;
using ProblemDetails = Microsoft.AspNetCore.Mvc.ProblemDetails;

namespace OrleansOverlay.Silo;

/// <summary>
/// Completes <c>/openapi/v1.json</c> with what the routes' signatures do not show, since they read bodies and headers themselves.
/// </summary>
internal static class ApiDocument
{
    private const string Octets = "application/octet-stream";
    private const string Bearer = "bearer";

    /// <summary>The names that a generated client's methods get, by method and by the path after the overlay's name.</summary>
    private static readonly Dictionary<string, string> Names = new()
    {
        ["GET v1/overlays"] = "listOverlays",
        ["GET "] = "getStatus",
        ["PUT "] = "createOverlay",
        ["GET /keys/{key}"] = "getKey",
        ["HEAD /keys/{key}"] = "headKey",
        ["PUT /keys/{key}"] = "putKey",
        ["DELETE /keys/{key}"] = "deleteKey",
        ["GET /watch"] = "watchKeys",
        ["PUT /nodes/{id}"] = "joinNode",
        ["GET /nodes"] = "listNodes",
        ["GET /nodes/{id}"] = "getNode",
        ["PATCH /nodes/{id}"] = "setMetadata",
        ["DELETE /nodes/{id}"] = "leaveNode",
        ["POST /nodes/{id}/lease"] = "renewLease",
        ["GET /nodes/{id}/neighbors"] = "getNeighbors",
        ["GET /nodes/{id}/neighbors/watch"] = "watchNeighbors",
        ["POST /nodes/{id}/broadcasts"] = "sendBroadcast",
        ["GET /nodes/{id}/broadcasts"] = "listenToBroadcasts",
        ["GET /nodes/{id}/sample"] = "samplePeers",
    };

    private static OpenApiSchema Text => new() { Type = JsonSchemaType.String };

    private static Dictionary<string, OpenApiMediaType> Bytes =>
        new() { [Octets] = new() { Schema = new OpenApiSchema { Type = JsonSchemaType.String, Format = "binary" } } };

    // Most generators know only version 3.0, and none takes a number that may also be a string.
    public static IServiceCollection AddApiDocument(this IServiceCollection services) => services
        .Configure<JsonOptions>(json => json.SerializerOptions.NumberHandling = JsonNumberHandling.Strict)
        .AddOpenApi(api =>
        {
            api.OpenApiVersion = OpenApiSpecVersion.OpenApi3_0;
            api.ShouldInclude = route => route.RelativePath?.StartsWith("v1/", StringComparison.Ordinal) == true;
            api.AddOperationTransformer(Complete).AddDocumentTransformer((document, _, _) => Complete(document));
        });

    private static Task Complete(OpenApiDocument document)
    {
        document.Info = new OpenApiInfo
        {
            Title = "Orleans Overlay",
            Version = "1",
            Description = "Keys, nodes and neighbours of the overlays on a cluster. Any silo answers for all of them.",
        };
        document.AddComponent<IOpenApiSecurityScheme>(Bearer, new OpenApiSecurityScheme
        {
            Type = SecuritySchemeType.Http,
            Scheme = Bearer,
            Description = "The silos' Token setting, or their PeerToken for one's own node. A silo without a token takes any request.",
        });
        document.Security = [new OpenApiSecurityRequirement { [new OpenApiSecuritySchemeReference(Bearer, document)] = [] }];
        return Task.CompletedTask;
    }

    private static async Task Complete(OpenApiOperation operation, OpenApiOperationTransformerContext context, CancellationToken aborted)
    {
        var path = context.Description.RelativePath!.TrimEnd('/').Replace("v1/overlays/{name}", "", StringComparison.Ordinal);
        var method = context.Description.HttpMethod!;
        operation.OperationId = Names.GetValueOrDefault($"{method} {path}", operation.OperationId!);
        var problem = await context.GetOrCreateSchemaAsync(typeof(ProblemDetails), null, aborted);
        context.Document!.AddComponent<IOpenApiSchema>("Problem", problem);
        operation.Responses ??= [];
        operation.Responses["default"] = Refused("A refusal, whose detail names the cause", context);
        if (path == "/keys/{key}")
        {
            CompleteKey(operation, method, context);
        }

        if (path.StartsWith("/nodes/{id}", StringComparison.Ordinal))
        {
            operation.Takes(PeerRoutes.TicketHeader, ParameterLocation.Header, "The ticket that the node's join answered");
            operation.Responses["412"] = Refused("The ticket is old or wrong", context);
        }

        switch (operation.OperationId)
        {
            case "joinNode":
                operation.RequestBody!.Content!.Remove("*/*");
                operation.Responses["409"] = Refused("The node is there already", context);
                break;
            case "createOverlay" or "setMetadata":
                operation.RequestBody!.Content!.Remove("*/*");
                break;
            case "sendBroadcast":
                operation.RequestBody = new OpenApiRequestBody { Required = true, Content = Bytes };
                break;
            case "watchKeys":
                operation.Takes("key", ParameterLocation.Query, "The one key to watch");
                operation.Takes("prefix", ParameterLocation.Query, "What the keys to watch start with");
                break;
        }

        if (operation.OperationId is "watchKeys" or "watchNeighbors" or "listenToBroadcasts")
        {
            operation.Takes(EventStream.LastEventId, ParameterLocation.Header, "Resumes after that event, or begins with a 'gap' event");
            operation.Responses["200"] = new OpenApiResponse
            {
                Description = "Server-sent events, whose data is JSON",
                Content = new Dictionary<string, OpenApiMediaType> { [EventStream.ContentType] = Bytes[Octets] },
            };
        }
    }

    private static void CompleteKey(OpenApiOperation operation, string method, OpenApiOperationTransformerContext context)
    {
        var (responses, isRead) = (operation.Responses!, HttpMethods.IsGet(method) || HttpMethods.IsHead(method));
        operation.Takes("If-Match", ParameterLocation.Header, "ETags of which the key's must be one, or * if it must be there");
        operation.Takes("If-None-Match", ParameterLocation.Header, "ETags of which the key's must be none, or * if it must be absent");
        responses.Remove("200");
        responses[isRead ? "200" : "204"] = new OpenApiResponse
        {
            Description = isRead ? "The key is there" : "Done",
            Content = HttpMethods.IsGet(method) ? Bytes : null,
            Headers = new Dictionary<string, IOpenApiHeader>
            {
                ["ETag"] = new OpenApiHeader { Description = "The key's version, in quotes", Schema = Text },
                [KeyRoutes.TtlHeader] = new OpenApiHeader { Description = "On a read, the seconds left if it expires", Schema = Text },
            },
        };
        responses["404"] = Refused("There is no such key or overlay", context);
        responses["412"] = Refused("The condition does not hold", context);
        if (isRead)
        {
            responses["304"] = new OpenApiResponse { Description = "The key still has that ETag" };
        }

        if (HttpMethods.IsPut(method))
        {
            operation.RequestBody = new OpenApiRequestBody { Description = "The value", Required = true, Content = Bytes };
            operation.Takes("ttl", ParameterLocation.Query, "Seconds until the key expires", JsonSchemaType.Number);
        }
    }

    /// <summary>Adds an optional parameter, in place of any that the route's signature gave.</summary>
    private static void Takes(
        this OpenApiOperation operation, string name, ParameterLocation place, string what, JsonSchemaType type = JsonSchemaType.String) =>
        operation.Parameters =
        [
            .. operation.Parameters?.Where(known => known.Name != name) ?? [],
            new OpenApiParameter { Name = name, In = place, Description = what, Schema = new OpenApiSchema { Type = type } },
        ];

    private static OpenApiResponse Refused(string when, OpenApiOperationTransformerContext context) => new()
    {
        Description = when,
        Content = new Dictionary<string, OpenApiMediaType>
        {
            ["application/problem+json"] = new() { Schema = new OpenApiSchemaReference("Problem", context.Document) },
        },
    };
}
