using System.Text.RegularExpressions;

namespace OrleansOverlay.Lab.Files;

/// <summary>Tells comments from rows.</summary>
internal static partial class Lines
{
    /// <summary>A code fence counts, because it comes along when a sample is copied from a page.</summary>
    public static bool IsComment(ReadOnlySpan<char> line) =>
        line.TrimStart() is ['#' or '%', ..] or ['/', '/', ..] or ['`', '`', '`', ..] && !SpreadsheetError().IsMatch(line);

    /// <summary>What a spreadsheet saves for a formula that failed. It starts with #, but its row must not vanish as a comment.</summary>
    [GeneratedRegex(@"\A#(N/A\b|[A-Z/0]{3,8}[!?](?=[,;\t]|\z))")]
    public static partial Regex SpreadsheetError();
}
