namespace OrleansOverlay.Interfaces;

/// <summary>One life of a named overlay. Dropping it and creating it again gives another.</summary>
[GenerateSerializer, Immutable, Alias("overlay.OverlayId")]
public sealed record OverlayId(string Name, long Incarnation)
{
    /// <summary>In characters, which are ASCII letters, digits, '-', '_' and '.'.</summary>
    public const int MaxNameLength = 64;

    /// <summary>Names appear in URLs and metric labels, so they are plain.</summary>
    internal static readonly string NameRule =
        $"an overlay's name is 1 to {MaxNameLength} letters, digits, '-', '_' or '.', and starts with a letter or digit";

    internal static bool IsName(string name) => name.Length is > 0 and <= MaxNameLength && char.IsAsciiLetterOrDigit(name[0])
        && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_' or '.');

    internal static void CheckName(string name)
    {
        if (!IsName(name))
        {
            throw OverlayException.BadInput(NameRule);
        }
    }
}

/// <summary>An entry in the list of overlays, which every silo holds.</summary>
/// <param name="Copies">How many silos hold each key.</param>
/// <param name="Generation">How many overlays have had this name.</param>
[GenerateSerializer, Immutable, Alias("overlay.OverlayInfo")]
public sealed record OverlayInfo(
    OverlayId Id, Blueprint Blueprint, int Copies, int Generation = 1, OverlayStage Stage = OverlayStage.Founding)
{
    /// <summary>The most copies that an overlay may keep of each key.</summary>
    public const int MaxCopies = 9;

    /// <summary>What the overlay was created as, and is opened by.</summary>
    public string Name => Id.Name;

    /// <summary>Each overlay takes this from those before it. It tells apart two clusters that were given the same id.</summary>
    [Id(0)]
    internal long Lineage { get; init; }

    /// <summary>Of two entries with one name, every silo keeps the same one.</summary>
    internal bool Supersedes(OverlayInfo other) =>
        (Generation, Id.Incarnation, Stage).CompareTo((other.Generation, other.Id.Incarnation, other.Stage)) > 0;
}

/// <summary>Where an overlay is in its life. It only moves forward.</summary>
public enum OverlayStage
{
    /// <summary>It has never had a node, so a range without a copy is empty and not lost.</summary>
    Founding,
    /// <summary>It has had a node, so it may have had keys.</summary>
    Live,
    /// <summary>It is gone. The entry stays, so that no silo brings it back.</summary>
    Dropped,
}
