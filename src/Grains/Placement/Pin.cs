using System.Globalization;

namespace OrleansOverlay.Grains;

/// <summary>A pinned grain's key: its silo's full address, its overlay, and which of that overlay's grains it is.</summary>
internal static class Pin
{
    private const char Separator = '/';

    public static TGrain Pinned<TGrain>(this IGrainFactory grains, SiloAddress silo, OverlayId overlay, string which = "")
        where TGrain : IGrainWithStringKey =>
        grains.GetGrain<TGrain>(Key(silo, overlay, which));

    public static string Key(SiloAddress silo, OverlayId overlay, string which = "") =>
        $"{silo.ToParsableString()}{Separator}{overlay.Incarnation:x}{Separator}{which}";

    public static SiloAddress SiloOf(GrainId grain) =>
        SiloAddress.FromUtf8String(grain.Key.AsSpan()[..grain.Key.AsSpan().IndexOf((byte)Separator)]);

    /// <summary>It is the last part but one, also in the keys of the <see cref="Mapping"/>.</summary>
    public static long IncarnationOf(GrainId grain)
    {
        var start = grain.Key.AsSpan()[..grain.Key.AsSpan().LastIndexOf((byte)Separator)];
        return long.Parse(start[(start.LastIndexOf((byte)Separator) + 1)..], NumberStyles.HexNumber, CultureInfo.InvariantCulture);
    }
}
