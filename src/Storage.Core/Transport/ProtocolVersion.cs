namespace OrleansOverlay.Interfaces;

/// <summary>
/// The versions of the wire protocol that one process can work with. Two processes work together if their spans overlap.
/// A release that changes the protocol raises <see cref="Newest"/> by one, and keeps the version before it in its span.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.ProtocolVersion")]
internal sealed record ProtocolVersion(int Oldest, int Newest)
{
    private const string Header = "overlay.protocol";

    public static ProtocolVersion Current { get; } = new(3, 3);

    /// <summary>The version of whoever made the call that is being served.</summary>
    public static ProtocolVersion OfCaller => Parse(RequestContext.Get(Header) as string);

    /// <summary>Makes a call that states this process's version. It travels beside the arguments, so any release can be asked.</summary>
    public static async Task<T> Stating<T>(Func<Task<T>> call)
    {
        RequestContext.Set(Header, Current.ToString());
        return await call();
    }

    /// <summary>Text that names no version gives 0, which works with none.</summary>
    public static ProtocolVersion Parse(string? text) =>
        text?.Split(" to ") is { } ends && int.TryParse(ends[0], out var oldest) && int.TryParse(ends[^1], out var newest)
            ? new ProtocolVersion(oldest, newest)
            : new ProtocolVersion(0, 0);

    public bool WorksWith(ProtocolVersion other) => Oldest <= other.Newest && other.Oldest <= Newest;

    /// <summary>The refusal for a process of this version, which does not work with the current one.</summary>
    public OverlayException Mismatch(string other, string self) => OverlayException.BadInput(
        $"{other} speaks version {this} of the overlay's protocol, and {self} version {Current}; see \"Upgrades\" in the manual");

    public override string ToString() => Oldest == Newest ? $"{Newest}" : $"{Oldest} to {Newest}";
}
