namespace OrleansOverlay.Silo;

/// <summary>
/// <c>/healthz</c> and <c>/readyz</c>. They come before routing and the guard, so they answer at once, and under whatever name a
/// supervisor or a load balancer calls the silo.
/// </summary>
internal static class Probes
{
    public static Task Answer(HttpContext context, RequestDelegate next)
    {
        var isRead = HttpMethods.IsGet(context.Request.Method) || HttpMethods.IsHead(context.Request.Method);
        return context.Request.Path.Value switch
        {
            "/healthz" or "/healthz/" when isRead => SayIfAlive(context),
            "/readyz" or "/readyz/" when isRead => SayIfReady(context),
            _ => next(context),
        };
    }

    // A silo that waits for the membership table is alive: a restart would lose the keys in its memory.
    private static Task SayIfAlive(HttpContext context)
    {
        var services = context.RequestServices;
        var failure = services.GetRequiredService<LocalSilo>().Failure
            ?? services.GetRequiredService<SiloDrain>().Fault;
        return failure is null ? Say(context, "alive\n") : throw new OverlayException(Refusal.Unavailable, failure);
    }

    private static async Task SayIfReady(HttpContext context)
    {
        if (await context.RequestServices.GetRequiredService<Readiness>().Obstacle(context.RequestAborted) is { } obstacle)
        {
            throw new OverlayException(Refusal.Unavailable, obstacle);
        }

        await Say(context, "ready\n");
    }

    private static Task Say(HttpContext context, string text)
    {
        context.Response.Headers.CacheControl = "no-store";
        return Results.Text(text).ExecuteAsync(context);
    }
}
