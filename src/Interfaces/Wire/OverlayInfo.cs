namespace OrleansOverlay.Interfaces;

/// <summary>One life of a named overlay. Dropping it and creating it again gives another.</summary>
[GenerateSerializer, Immutable, Alias("overlay.OverlayId")]
public sealed record OverlayId(string Name, long Incarnation)
{
    /// <summary>In characters, which are ASCII letters, digits, '-', '_' and '.'.</summary>
    public const int MaxNameLength = SpaceRules.MaxNameLength;

    internal static void CheckName(string name)
    {
        if (!SpaceRules.IsName(name))
        {
            throw OverlayException.BadInput(SpaceRules.NameRule);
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
            : BlueprintOf(SpaceDescription.FromJson(space.Description));
        return new OverlayInfo(new OverlayId(space.Name, space.Id), blueprint, space.Copies);
    }

    internal SpaceInfo ToSpace(Protocol protocol) => new(Id.Incarnation, Name, protocol.SpaceKind, Copies);

    /// <summary>The space to create for a new overlay, with its settings checked and their defaults filled in.</summary>
    /// <exception cref="OverlayException">This process has not registered the kind, or a setting is not allowed.</exception>
    internal SpaceInfo NewSpace()
    {
        var whole = Kinds.Find(Blueprint.Kind).With(Blueprint.Settings);
        var description = new SpaceDescription(whole.Kind, whole.Settings);
        return ToSpace(whole.CreateProtocol()) with { Description = description.ToJson() };
    }

    internal static SpaceKind SpaceKindOf(SpaceDescription description) =>
        BlueprintOf(description).CreateProtocol().SpaceKind;

    private static Blueprint BlueprintOf(SpaceDescription description) => new(description.Kind, description.Settings);
}
