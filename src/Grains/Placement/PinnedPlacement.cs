using Orleans.GrainDirectory;
using Orleans.Placement;
using Orleans.Runtime.Placement;

namespace OrleansOverlay.Grains;

/// <summary>
/// A grain runs on the silo that the <see cref="Mapping"/> gives it, or else on the one that its key names. No directory knows of it,
/// so another silo's death cannot cost it its activation.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.PinnedPlacement")]
internal sealed class PinnedPlacement : PlacementStrategy
{
    public override bool IsUsingGrainDirectory => false;
}

[AttributeUsage(AttributeTargets.Class)]
internal sealed class PinnedAttribute() : PlacementAttribute(new PinnedPlacement());

internal sealed class PinnedDirector(IServiceProvider services) : IPlacementDirector
{
    private readonly Mapping mapping = new(services);

    public Task<SiloAddress> OnAddActivation(PlacementStrategy strategy, PlacementTarget target, IPlacementContext context) =>
        Task.FromResult(Mapping.Places(target.GrainIdentity)
            ? mapping.SiloOf(target.GrainIdentity, target.RequestContextData?.GetValueOrDefault(Mapping.OwnerSlot))
            : Pin.SiloOf(target.GrainIdentity));
}

/// <summary>
/// Orleans asks a directory before it asks a director, even for these grains. This one answers at once, where the default asks another
/// silo.
/// </summary>
internal sealed class NoDirectory : IGrainDirectory
{
    public const string Name = "overlay-pinned";

    private static readonly Task<GrainAddress?> Nowhere = Task.FromResult<GrainAddress?>(null);

    public Task<GrainAddress?> Register(GrainAddress address) => Task.FromResult<GrainAddress?>(address);

    public Task<GrainAddress?> Lookup(GrainId grainId) => Nowhere;

    public Task Unregister(GrainAddress address) => Task.CompletedTask;

    public Task UnregisterSilos(List<SiloAddress> siloAddresses) => Task.CompletedTask;
}
