namespace Orleans.Hosting;

/// <summary>Traces what a silo does for its overlays.</summary>
public static class OverlayTracingExtensions
{
    /// <summary>Follows sampled steps and lookups from silo to silo. Reads, writes and probes make no spans.</summary>
    public static ISiloBuilder AddOverlayTracing(this ISiloBuilder builder) =>
        builder.AddOutgoingGrainCallFilter<CallTracing>().AddIncomingGrainCallFilter<CallTracing>();
}
