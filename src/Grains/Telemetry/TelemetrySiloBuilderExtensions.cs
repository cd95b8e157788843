using Microsoft.Extensions.DependencyInjection;

namespace OrleansOverlay.Grains;

/// <summary>Adds the overlay's traces to a silo.</summary>
public static class TelemetrySiloBuilderExtensions
{
    /// <summary>Follows sampled steps and lookups from silo to silo. Reads, writes and probes make no spans.</summary>
    public static ISiloBuilder AddOverlayTracing(this ISiloBuilder builder) =>
        builder.AddOutgoingGrainCallFilter<CallTracing>().AddIncomingGrainCallFilter<CallTracing>();

    internal static IServiceCollection AddOverlayMetrics(this IServiceCollection services) => services
        .AddMetrics()
        .AddSingleton<OverlayMetrics>()
        .AddSingleton<StatusGauges>()
        .AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(provider => provider.GetRequiredService<StatusGauges>())
        .AddSingleton<SiloGauges>()
        .AddSingleton<ILifecycleParticipant<ISiloLifecycle>>(provider => provider.GetRequiredService<SiloGauges>());
}
