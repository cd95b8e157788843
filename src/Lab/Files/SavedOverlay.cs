using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Files;

/// <summary>What a dump of a whole cluster needs to make one of its overlays again.</summary>
internal sealed record SavedOverlay(string Name, Blueprint Blueprint, int Copies)
{
    /// <summary>The field <c>create</c> of the overlay's record.</summary>
    internal sealed record Stored(string? Kind, IReadOnlyDictionary<string, string>? Settings, int Copies = StoreLimits.DefaultCopies);
}

/// <param name="Overlay">Null in a file of one overlay, which the reader chooses.</param>
internal readonly record struct DumpedKey(string? Overlay, KeyRecord Record);
