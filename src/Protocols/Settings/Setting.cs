using System.Globalization;

namespace OrleansOverlay.Protocols;

/// <summary>Something that a user may set on a kind, with the values it takes.</summary>
/// <param name="Values">The allowed values, as help shows them.</param>
/// <param name="Normalize">Gives a value's one spelling, or null if it is not allowed.</param>
/// <param name="Nearest">Gives the allowed value closest to one that is not.</param>
public sealed record Setting(
    string Name, string Default, string Values, string Summary, Func<string, string?> Normalize, Func<string, string> Nearest)
{
    /// <summary>The first choice is the default.</summary>
    public static Setting Choice(string name, string summary, params string[] choices) => new(
        name, choices[0], string.Join('|', choices), summary,
        value => choices.FirstOrDefault(choice => choice.Equals(value, StringComparison.OrdinalIgnoreCase)),
        value => Spelling.Nearest(value, choices));

    /// <summary>A setting that is <c>false</c> unless it is set to <c>true</c>.</summary>
    public static Setting Flag(string name, string summary) => Choice(name, summary, "false", "true");

    /// <summary>A whole number within two bounds, both included.</summary>
    public static Setting Number(string name, string summary, int @default, int least, int most) => new(
        name, $"{@default}", $"{least}…{most}", summary,
        value =>
            int.TryParse(value, CultureInfo.InvariantCulture, out var number) && number >= least && number <= most ? $"{number}" : null,
        value => $"{(long.TryParse(value, CultureInfo.InvariantCulture, out var number) ? Math.Clamp(number, least, most) : @default)}");

    /// <summary>A number with no default of its own. A blueprint has it only if it was set.</summary>
    internal static Setting Optional(string name, string summary, double least, double most, bool isWhole = false)
    {
        return new(name, "", $"{Text(least)}…{Text(most)}", summary, Normalize, value => Text(Nearest(Read(value) ?? least)));

        string? Normalize(string value) => Read(value) is { } number && number == Nearest(number) ? Text(number) : null;

        double Nearest(double number) => Math.Clamp(isWhole ? Math.Round(number) : number, least, most);

        static string Text(double number) => number.ToString(CultureInfo.InvariantCulture);

        static double? Read(string value) =>
            double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) && double.IsFinite(number)
                ? number
                : null;
    }
}

/// <summary>A value for every setting of a kind.</summary>
public sealed class SettingValues(IReadOnlyDictionary<string, string> values)
{
    /// <summary>A setting that is newer than the overlay has its default.</summary>
    public string this[Setting setting] => values.GetValueOrDefault(setting.Name, setting.Default);

    /// <summary>The value of a setting that <see cref="Setting.Flag"/> made.</summary>
    public bool Flag(Setting setting) => this[setting] == "true";

    /// <summary>The value of a setting that <see cref="Setting.Number"/> made.</summary>
    public int Number(Setting setting) => int.Parse(this[setting], CultureInfo.InvariantCulture);

    /// <summary>The value of a setting that <see cref="Setting.Optional"/> made; null if it was not set.</summary>
    internal double? Optional(Setting setting) =>
        this[setting] is { Length: > 0 } value ? double.Parse(value, CultureInfo.InvariantCulture) : null;
}
