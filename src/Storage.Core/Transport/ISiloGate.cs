using Orleans.Services;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A silo's front door. It is a grain service because Orleans sends a client's call to one straight to that silo. A call to a
/// grain goes through whichever gateway its id hashes to, which costs a hop and stalls when that other silo does.
/// </summary>
[Alias("OrleansOverlay.Interfaces.ISiloGate")]
internal interface ISiloGate : IGrainService
{
    [Alias("Card")]
    Task<SiloCard> Card();

    [Alias("Links")]
    Task<LinkReport> Links(SiloAddress asker);

    /// <summary>Asks another silo on behalf of a third, which gets no answer from it.</summary>
    [Alias("LinksOf")]
    Task<LinkReport> LinksOf(SiloAddress other);

    /// <param name="fresh">Whether to ask every silo how it is, and not only those that have never answered.</param>
    /// <remarks>It is a client's first call, and keeps its alias so that a client of any release is told why it is refused.</remarks>
    [Alias("341EB21E")]
    Task<ClusterMap> Map(bool fresh);

    /// <summary>Stops this silo's process, and returns before it has.</summary>
    [Alias("Shutdown")]
    Task Shutdown(bool drain);

    /// <summary>The spaces that users see, each of which is an overlay to them.</summary>
    [Alias("Spaces")]
    Task<SpaceInfo[]> Spaces();
}

internal static class Gates
{
    private static readonly GrainType Type = SystemTargetGrainId.CreateGrainType("overlay-gate");

    public static GrainId IdOn(SiloAddress silo) => SystemTargetGrainId.Create(Type, silo).GrainId;

    /// <param name="silo">A silo's own address, or its gateway's.</param>
    public static ISiloGate GateOn(this IGrainFactory grains, SiloAddress silo) => grains.GetGrain<ISiloGate>(IdOn(silo));
}
