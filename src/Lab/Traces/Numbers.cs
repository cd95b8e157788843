using System.Globalization;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Lab.Traces;

/// <summary>
/// Reads a number under one convention for the decimal mark. Decimals keep nanoseconds since 1970 apart, which doubles do
/// not.
/// </summary>
internal static partial class Numbers
{
    public static decimal? Parse(string text, bool decimalComma)
    {
        if (long.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var whole))
        {
            return whole;
        }

        text = text.Replace('\u2212', '-');
        text = decimalComma ? string.Concat(text.Select(letter => letter switch { ',' => '.', '.' => ',', _ => letter })) : text;
        if (Clock().Match(text.Replace(',', '.')) is { Success: true, Groups: var clock })
        {
            return (3600 * Plain(clock[1].Value)) + (60 * Plain(clock[2].Value)) + (Plain(clock[3].Value) ?? 0);
        }

        return Plain(
            Grouped().IsMatch(text) ? string.Concat(text.Where(letter => char.IsAsciiDigit(letter) || letter is '.' or '-')) : text);
    }

    private static decimal? Plain(string text) =>
        decimal.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) ? number : null;

    [GeneratedRegex(@"\A-?[1-9][0-9]{0,2}([, '\u2019\u00a0\u202f][0-9]{3})+(\.[0-9]+)?\z")]
    private static partial Regex Grouped();

    /// <summary>Hours, minutes and seconds, counted in seconds.</summary>
    [GeneratedRegex(@"\A([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]{1,9})?))?\z")]
    private static partial Regex Clock();
}
