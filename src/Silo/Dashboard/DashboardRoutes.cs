using System.Collections.Frozen;
using System.IO.Hashing;
using Microsoft.AspNetCore.Routing;
using Microsoft.Net.Http.Headers;

namespace OrleansOverlay.Silo;

/// <summary>The page, from files inside this assembly, and the routes under <c>/dashboard/api</c> that only the page uses.</summary>
internal static class DashboardRoutes
{
    private const string Prefix = "dashboard/";

    private const string Policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        + "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

    private static readonly Lazy<FrozenDictionary<string, byte[]>> Files = new(() =>
        typeof(DashboardRoutes).Assembly.GetManifestResourceNames().Where(name => name.StartsWith(Prefix, StringComparison.Ordinal))
            .ToFrozenDictionary(name => name[Prefix.Length..], ReadResource));

    public static IServiceCollection AddDashboard(this IServiceCollection services) =>
        services.AddSingleton<LiveFeed>().AddSingleton<ClusterHealth>().AddSingleton<NodeDetails>()
            .AddSingleton<Controls>();

    public static void MapDashboard(this IEndpointRouteBuilder routes)
    {
        routes.MapGet("/", context => Serve("index.html", context)).AllowAnonymous();
        routes.MapGet("/dashboard/{file}", context => Serve(context.Value("file"), context)).AllowAnonymous();

        // Plain request delegates, because a handler with bound parameters is compiled on every silo, watched or not.
        var api = routes.MapGroup("/dashboard/api/overlays/{name}");
        api.MapGet("live", context => context.Service<LiveFeed>().Stream(context.Value("name"), context));
        api.MapGet("node", async context =>
            await context.Reply(await context.Service<NodeDetails>()
                .Describe(context.Value("name"), $"{context.Request.Query["id"]}", context.RequestAborted)));
        api.MapOrder("join", controls => controls.Join);
        api.MapOrder("leave", controls => controls.Leave);
        api.MapOrder("crash", controls => controls.Crash);
        api.MapOrder("attack", controls => controls.Attack);
        api.MapOrder("lookup", controls => controls.Lookup);
    }

    private static void MapOrder(
        this RouteGroupBuilder api, string verb, Func<Controls, Func<string, Order, CancellationToken, Task<object>>> action) =>
        api.MapPost(verb, async context =>
            await context.Reply(await action(context.Service<Controls>())(
                context.Value("name"), await Order.Read(context.Request), context.RequestAborted)));

    private static Task Serve(string file, HttpContext context)
    {
        var bytes = Files.Value.GetValueOrDefault(file) ?? throw new OverlayException(Refusal.NotFound, "the dashboard has no such file");
        var type = Path.GetExtension(file) switch
        {
            ".html" => "text/html",
            ".css" => "text/css",
            ".svg" => "image/svg+xml",
            _ => "text/javascript",
        };
        (context.Response.Headers.ContentSecurityPolicy, context.Response.Headers.CacheControl) = (Policy, "no-cache");
        return Results.Bytes(bytes, $"{type}; charset=utf-8", entityTag: new EntityTagHeaderValue($"\"{XxHash3.HashToUInt64(bytes):x}\""))
            .ExecuteAsync(context);
    }

    private static byte[] ReadResource(string name)
    {
        using var stream = typeof(DashboardRoutes).Assembly.GetManifestResourceStream(name)!;
        var bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);
        return bytes;
    }

    private static string Value(this HttpContext context, string name) => (string)context.GetRouteValue(name)!;

    private static T Service<T>(this HttpContext context)
        where T : notnull => context.RequestServices.GetRequiredService<T>();

    private static Task Reply(this HttpContext context, object answer)
    {
        context.Response.Headers.CacheControl = "no-store";
        return context.Response.WriteAsJsonAsync(answer, Edition.Options, context.RequestAborted);
    }
}
