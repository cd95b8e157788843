using System.Text;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Lab.Files;

/// <summary>Reads a file line by line, with any line ends, within the limit on a line's length.</summary>
internal sealed partial class Lines(UserFile file) : IDisposable
{
    private readonly TextReader text = file.OpenText();
    private readonly char[] buffer = new char[1 << 14];
    private readonly StringBuilder line = new();
    private int start;
    private int end;

    /// <summary>Of the line last read, from 1.</summary>
    public int Number { get; private set; }

    /// <summary>How the line last read ended. Inside quotes that is part of the value.</summary>
    public string Ending { get; private set; } = "";

    /// <summary>A code fence counts, because it comes along when a sample is copied from a page.</summary>
    public static bool IsComment(ReadOnlySpan<char> line) =>
        line.TrimStart() is ['#' or '%', ..] or ['/', '/', ..] or ['`', '`', '`', ..] && !SpreadsheetError().IsMatch(line);

    /// <summary>What a spreadsheet saves for a formula that failed. It starts with #, but its row must not vanish as a comment.</summary>
    [GeneratedRegex(@"\A#(N/A\b|[A-Z/0]{3,8}[!?](?=[,;\t]|\z))")]
    public static partial Regex SpreadsheetError();

    public string? Next()
    {
        line.Clear();
        Number++;
        for (Ending = ""; Ending == "" && Fill();)
        {
            var rest = buffer.AsSpan(start, end - start);
            var length = rest.IndexOfAny('\r', '\n');
            line.Append(length < 0 ? rest : rest[..length]);
            start = length < 0 ? end : start + length + 1;
            Ending = length < 0 ? "" : rest[length] == '\n' ? "\n" : Fill() && buffer[start] == '\n' ? "\r\n" : "\r";
            start += Ending == "\r\n" ? 1 : 0;
            if (line.Length > FileLimits.MaxLineLength)
            {
                throw file.TooLong(Number, "the line");
            }
        }

        return line.Length == 0 && Ending == "" ? null : line.ToString();
    }

    public void Dispose() => text.Dispose();

    private bool Fill()
    {
        if (start == end)
        {
            (start, end) = (0, text.Read(buffer));
        }

        return start < end;
    }
}
