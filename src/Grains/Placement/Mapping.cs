using System.Globalization;
using Microsoft.Extensions.DependencyInjection;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Grains;

/// <summary>
/// Where a node's, a coordinator's or a vertex's grain belongs. Its key names no silo, so it is the same grain wherever it runs.
/// A node's address names a slot, and the slot table a silo. A coordinator has its node's slot, and a vertex its owner's, which each
/// call to it carries.
/// </summary>
internal sealed class Mapping(IServiceProvider services)
{
    public const string OwnerSlot = "overlay.slot";

    private static readonly GrainType Node = GrainType.Create(NodeGrain.TypeName), Vertex = GrainType.Create(VertexGrain.TypeName),
        Coordinator = GrainType.Create(CoordinatorGrain.TypeName);

    private OverlaySilo Silo => field ??= services.GetRequiredService<OverlaySilo>();

    public static bool Places(GrainId grain) => grain.Type == Node || grain.Type == Vertex || grain.Type == Coordinator;

    public static bool IsVertex(GrainId grain) => grain.Type == Vertex;

    public static string Key(OverlayId overlay, string which) => $"{overlay.Incarnation:x}/{which}";

    public static string NameOf(NodeId actor) => $"{actor.Slot}.{(actor.IsCoordinator ? ~actor.Serial : actor.Serial)}";

    public static string NameOf(Vertex vertex) => $"{vertex.P}.{vertex.Index}";

    /// <param name="ownerSlot">What the call carries under <see cref="OwnerSlot"/>.</param>
    /// <returns>This silo where the mapping has no answer. A grain that does not belong here refuses the call.</returns>
    public SiloAddress SiloOf(GrainId grain, object? ownerSlot)
    {
        var slot = IsVertex(grain) ? ownerSlot as int? : SlotIn(grain.Key.AsSpan());
        if (slot is not { } index || Silo.Catalog.Find(Pin.IncarnationOf(grain)) is not { } overlay)
        {
            return Silo.Address;
        }

        return Silo.Membership.Find(overlay.Slots.Hosts[index])?.Address ?? Silo.Address;
    }

    private static int SlotIn(ReadOnlySpan<byte> key) =>
        int.Parse(key[(key.IndexOf((byte)'/') + 1)..key.IndexOf((byte)'.')], CultureInfo.InvariantCulture);
}
