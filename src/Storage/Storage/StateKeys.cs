using System.Buffers;
using System.Security.Cryptography;
using System.Text;
using System.Text.Unicode;

namespace OrleansOverlay.Grains;

/// <summary>
/// The keys under which grains' states lie. A state's key is <c>provider:state/type/key</c>, with every part but the last escaped, so
/// it can be read back into exactly one provider, state name and grain, and a dump can still be searched.
/// </summary>
/// <remarks>The other keys start with <c>!</c>, which is escaped in a name. Release 0.1's have no colon before a slash.</remarks>
internal static class StateKeys
{
    public const string PendingPrefix = "!pending:";

    private static readonly SearchValues<char> Plain =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_.");

    public static string Of(string provider, string stateName, GrainId grain) =>
        Shortened(Path($"{Escape(provider)}:", stateName, grain), "!sha256:");

    /// <summary>A key for something else that a grain has by name. However long it is, it keeps its prefix.</summary>
    public static string Under(string prefix, string name, GrainId grain) =>
        Shortened(Path(prefix, name, grain), $"{prefix}!sha256:");

    public static bool IsReleased(string key) => !key.StartsWith('!') && !key.Split('/', 2)[0].Contains(':');

    /// <summary>Where release 0.1 kept a state. Providers that share an overlay share this key, so it is only ever read.</summary>
    public static string Released(string stateName, GrainId grain) =>
        Shortened($"{Uri.EscapeDataString(stateName)}/{Uri.EscapeDataString(grain.Type.ToString())}/{grain.Key}", "");

    public static string Part(Guid value, int index) => $"!part:{value:n}:{index}";

    public static string Pending(Guid write) => $"{PendingPrefix}{write:n}";

    /// <summary>An overlay's name is plain and short, so providers may share one. Their keys still differ.</summary>
    public static string OverlayOf(string provider) => string.Concat(
        $"grains-{provider}".Select(letter => char.IsAsciiLetterOrDigit(letter) ? letter : '-').Take(SpaceRules.MaxNameLength));

    private static string Path(string prefix, string name, GrainId grain)
    {
        var type = Escape(Encoding.Latin1.GetString(grain.Type.AsSpan()));
        return Utf8.IsValid(grain.Key.AsSpan())
            ? $"{prefix}{Escape(name)}/{type}/{grain.Key}"
            : $"{prefix}{Escape(name)}/{type}#{Convert.ToHexString(grain.Key.AsSpan())}";
    }

    private static string Shortened(string key, string prefix) => Encoding.UTF8.GetByteCount(key) <= StoreLimits.MaxKeyBytes
        ? key
        : prefix + Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(key)));

    // By code unit, as Uri's escaping turns every half of a surrogate pair into the same letter.
    private static string Escape(string name) => !name.AsSpan().ContainsAnyExcept(Plain)
        ? name
        : string.Concat(name.Select(letter => Plain.Contains(letter) ? $"{letter}" : $"%{(int)letter:X4}"));
}
