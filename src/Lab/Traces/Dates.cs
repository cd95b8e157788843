using System.Globalization;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Lab.Traces;

/// <summary>Reads dates with no help from the machine's locale, time zone or clock.</summary>
internal static partial class Dates
{
    private static readonly DateTimeFormatInfo DayFirst = new() { ShortDatePattern = "dd/MM/yyyy" };

    /// <summary>A date without an offset is in UTC.</summary>
    public static DateTimeOffset? Parse(string text, bool dayFirst)
    {
        if (WholeDate().Match(text) is not { Success: true } date)
        {
            return null;
        }

        // Nobody writes 01.02.2024 with the month first.
        var format = dayFirst || date.Groups["mark"].Value == "." ? DayFirst : DateTimeFormatInfo.InvariantInfo;

        // .NET knows these two by other names.
        text = Sept().Replace(text, "Sep").Replace("UTC", "GMT", StringComparison.OrdinalIgnoreCase);
        return DateTimeOffset.TryParse(text, format, DateTimeStyles.AssumeUniversal, out var time)
            || DateTimeOffset.TryParseExact(text, "yyyyMMdd'T'HHmmssK", format, DateTimeStyles.AssumeUniversal, out time)
                ? time
                : null;
    }

    public static DateTimeOffset? ParseEitherWay(string text) =>
        Parse(text, dayFirst: true) ?? Parse(text, dayFirst: false);

    /// <summary>.NET would take a missing year or day from the clock, and so read 1.5 as a day of this year.</summary>
    [GeneratedRegex("""
        \A ([a-z]{3,9},?\s)?
        ( \d{4} [-/.] \d\d? [-/.] \d\d? | \d{8} (?=T) | \d\d? (?<mark>[-/.]) \d\d? \k<mark> (\d{4}|\d\d)
        | \d\d? [-/\s] [a-z]{3,9} \.? [-/\s] (\d{4}|\d\d) | [a-z]{3,9} \.? \s \d\d? ,? \s \d{4}
        ) ( \z | [T,\s] .{0,40} \z )
        """, RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture | RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex WholeDate();

    [GeneratedRegex(@"\bSept\b", RegexOptions.IgnoreCase)]
    private static partial Regex Sept();

    /// <summary>A time of day with an offset after it.</summary>
    [GeneratedRegex(@"(Z|UTC|GMT|[T:]\d[^-+]*[-+][\d:]+)\z", RegexOptions.IgnoreCase)]
    public static partial Regex HasZone();
}
