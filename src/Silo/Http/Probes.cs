using Microsoft.AspNetCore.Routing;

namespace OrleansOverlay.Silo;

internal static class Probes
{
    public static void MapProbes(this IEndpointRouteBuilder routes)
    {
        routes.MapGet("/healthz", () => Results.Text("alive\n")).AllowAnonymous();
        routes.MapGet("/readyz", (LocalSilo silo) =>
        {
            silo.CheckServing();
            return silo.IsDraining ? throw new OverlayException(Refusal.Unavailable, $"{silo.Name} is stopping") : Results.Text("ready\n");
        }).AllowAnonymous();
    }
}
