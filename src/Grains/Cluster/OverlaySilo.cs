using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using Orleans.Serialization;

namespace OrleansOverlay.Grains;

/// <summary>A silo that also hosts overlays' nodes, with what its grains share. It is thread-safe.</summary>
internal sealed class OverlaySilo(ILocalSiloDetails details, IOptions<OverlayOptions> options, IServiceProvider services)
    : LocalSilo(details, options, services)
{
    public IRecordCodec Codec => field ??= new RecordCodec(Services.GetRequiredService<Serializer>());

    public Catalog Catalog => field ??= Services.GetRequiredService<Catalog>();

    public OverlayMetrics OverlayMetrics => field ??= Services.GetRequiredService<OverlayMetrics>();

    /// <summary>Whether the drain is over, and the silo is giving up its place in the membership.</summary>
    public bool HasLeft { get; set; }

    public HostInfo Describe() => new(Id, Name, Options.Machine, IsDraining);

    /// <summary>An overlay that a client may use here.</summary>
    public LocalOverlay Serving(long incarnation)
    {
        CheckServing();
        Store.CheckHasTable();
        return Catalog.Find(incarnation) ?? throw new OverlayException(Refusal.NotFound, "the overlay has been dropped");
    }

    public override SpaceKind SpaceKindOf(SpaceDescription overlay) => OverlayInfo.SpaceKindOf(overlay);
}
