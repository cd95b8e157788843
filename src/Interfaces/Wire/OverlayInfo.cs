using System.Text.Json;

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

/// <summary>An entry in the list of overlays, which is part of the store's table.</summary>
/// <param name="Copies">How many silos hold each key.</param>
[GenerateSerializer, Immutable, Alias("overlay.OverlayInfo")]
public sealed record OverlayInfo(OverlayId Id, Blueprint Blueprint, int Copies)
{
    /// <summary>The most copies that an overlay may keep of each key.</summary>
    public const int MaxCopies = SpaceInfo.MaxCopies;

    /// <summary>What the overlay was created as, and is opened by.</summary>
    public string Name => Id.Name;

    /// <summary>A space that the store's own users have made has no description, and counts as an overlay with no nodes yet.</summary>
    internal static OverlayInfo Of(SpaceInfo space)
    {
        var blueprint = space.Description == ""
            ? Blueprint.Parse(space.Kind == SpaceKind.Ordered ? "skip-graph" : "dex")
            : JsonSerializer.Deserialize<Description>(space.Description, JsonSerializerOptions.Web)!.ToBlueprint();
        return new OverlayInfo(new OverlayId(space.Name, space.Id), blueprint, space.Copies);
    }

    internal SpaceInfo ToSpace(Protocol protocol) => new(Id.Incarnation, Name, protocol.SpaceKind, Copies);

    internal string Describe() => JsonSerializer.Serialize(new Description(Blueprint.Kind, Blueprint.Settings), JsonSerializerOptions.Web);

    /// <summary>Its names are part of the data folder's format.</summary>
    private sealed record Description(string Kind, IReadOnlyDictionary<string, string> Settings)
    {
        public Blueprint ToBlueprint() => new(Kind, Settings);
    }
}
