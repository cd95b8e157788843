namespace OrleansOverlay.Interfaces;

/// <summary>What a space must be like. Users know each as an overlay, so the messages call it that.</summary>
internal static class SpaceRules
{
    public const int MaxNameLength = 64;

    /// <summary>Names appear in URLs and metric labels, so they are plain.</summary>
    public static readonly string NameRule =
        $"an overlay's name is 1 to {MaxNameLength} letters, digits, '-', '_' or '.', and starts with a letter or digit";

    public static bool IsName(string name) =>
        name.Length is > 0 and <= MaxNameLength && char.IsAsciiLetterOrDigit(name[0])
        && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '-' or '_' or '.');

    public static void CheckHasKeys(SpaceInfo space)
    {
        if (space.Kind == SpaceKind.Keyless)
        {
            throw OverlayException.BadInput(
                $"the overlay '{space.Name}' is of a kind that stores no keys; drop it, or name another");
        }
    }
}
