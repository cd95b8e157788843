using System.Globalization;
using System.Text.RegularExpressions;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Traces;

/// <summary>Reads a date as seconds since 1970 in UTC, with no help from the machine's locale, time zone or calendar.</summary>
internal static partial class Dates
{
    private const RegexOptions Options = RegexOptions.IgnoreCase | RegexOptions.ExplicitCapture | RegexOptions.IgnorePatternWhitespace;

    /// <summary>The offset is null where the text gives none, and then it counts as UTC.</summary>
    public static (decimal Seconds, int? OffsetMinutes)? Parse(string text, DateOrder order)
    {
        if (text.Length > 64 || Stamp().Match(text) is not { Success: true, Groups: var parts })
        {
            return null;
        }

        // Nobody writes 01.02.2024 with the month first.
        var dayFirst = order == DateOrder.DayFirst || parts["mark"].Value == ".";
        var (day, month) = !parts["a"].Success ? (Number("day"), parts["name"].Success ? MonthOf(parts["name"].Value) : Number("month"))
            : dayFirst ? (Number("a"), Number("b"))
            : (Number("b"), Number("a"));
        var year = Number("year") + (parts["year"].Length == 4 ? 0 : Number("year") < 70 ? 2000 : 1900);
        var (hour, half) = (Number("hour"), parts["half"].Value.ToUpperInvariant());
        if (year < 1 || month is < 1 or > 12 || day < 1 || day > DateTime.DaysInMonth(year, month) || hour > (half == "" ? 24 : 12))
        {
            return null;
        }

        hour = half == "" ? hour : (hour % 12) + (half == "P" ? 12 : 0);
        int? offset = parts["zone"].Success ? (parts["sign"].Value == "-" ? -1 : 1) * ((60 * Number("zh")) + Number("zm")) : null;
        var days = new DateOnly(year, month, day).DayNumber - DateOnly.FromDateTime(DateTime.UnixEpoch).DayNumber;
        var fraction = decimal.Parse($"0.{parts["fraction"].Value}0", CultureInfo.InvariantCulture);
        return ((86_400m * days) + (3600 * hour) + (60 * (Number("minute") - (offset ?? 0))) + Number("second") + fraction, offset);

        int Number(string part) => parts[part].Success ? int.Parse(parts[part].ValueSpan, CultureInfo.InvariantCulture) : 0;
    }

    private static int MonthOf(string name) =>
        1 + Array.FindIndex(
            DateTimeFormatInfo.InvariantInfo.MonthNames, month => month.StartsWith(name, StringComparison.OrdinalIgnoreCase));

    [GeneratedRegex(
        """
        \A ((mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s)?
        ( (?<year>[0-9]{4}) [-/.] (?<month>[0-9]{1,2}) [-/.] (?<day>[0-9]{1,2})
        | (?<year>[0-9]{4}) (?<month>[0-9]{2}) (?<day>[0-9]{2}) (?=T)
        | (?<a>[0-9]{1,2}) (?<mark>[-/.]) (?<b>[0-9]{1,2}) \k<mark> (?<year>[0-9]{4}|[0-9]{2})
        | (?<day>[0-9]{1,2}) [-/\s] (?<name>[a-z]{3,9}) \.? [-/\s] (?<year>[0-9]{4}|[0-9]{2})
        | (?<name>[a-z]{3,9}) \.? \s (?<day>[0-9]{1,2}) ,? \s (?<year>[0-9]{4}) )
        ( (T|,?\s+) (?<hour>[0-9]{1,2}) :? (?<minute>[0-5][0-9]) (:? (?<second>[0-5][0-9]|60) ([.,] (?<fraction>[0-9]{1,12}))? )?
          (\s? (?<half>[ap]) \.?m\.? )?
          (\s? (?<zone> Z | UTC | GMT | (UTC|GMT)? (?<sign>[+-]) (?<zh>[01][0-9]) (:? (?<zm>[0-5][0-9]))? ))?
        )? \z
        """,
        Options)]
    private static partial Regex Stamp();
}
