using System.Buffers;

namespace OrleansOverlay.Lab.Files;

/// <summary>Writes text as CSV cells that a spreadsheet shows and never runs.</summary>
internal static class Csv
{
    private static readonly SearchValues<char> Special = SearchValues.Create(",;\"\t\r\n");

    /// <summary>What could start a formula gets an apostrophe in front, which is how spreadsheets mark text.</summary>
    public static string Cell(string text) =>
        text.TrimStart() is ['=' or '+' or '-' or '@', ..] ? Quoted($"'{text}")
        : text.AsSpan().ContainsAny(Special) || text != text.Trim() || Lines.IsComment(text) ? Quoted(text)
        : text;

    internal static string Quoted(string text) => $"\"{text.Replace("\"", "\"\"")}\"";
}
