using System.Text;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Lab.Files;

/// <param name="Line">Where the row starts.</param>
/// <param name="CommentAbove">The last comment since the row before, which may be a header.</param>
internal sealed record Row(int Line, string[] Cells, string? CommentAbove = null)
{
    /// <summary>The number of cells up to the last one that is not empty.</summary>
    public int Filled => Array.FindLastIndex(Cells, cell => cell.Length > 0) + 1;
}

/// <summary>Cuts lines into cells at one separator. Quoting is as in RFC 4180, and a quote inside a bare cell is just a quote.</summary>
/// <param name="trim">Whether the spaces around a bare cell are padding.</param>
/// <param name="keepsBrackets">Whether a separator between brackets is part of its cell.</param>
internal sealed partial class RowReader(UserFile file, char separator, bool trim = true, bool keepsBrackets = false)
{
    private readonly string separators = separator == ' ' ? " \t\u00a0" : $"{separator}";

    /// <summary>The rows that hold anything.</summary>
    public IEnumerable<Row> Read(Func<int, string, bool> isComment)
    {
        using var lines = new Lines(file);
        string? comment = null;
        while (lines.Next()?.TrimStart('\ufeff') is { } line)
        {
            if (string.IsNullOrWhiteSpace(line))
            {
                continue;
            }

            if (isComment(lines.Number, line))
            {
                comment = line;
            }
            else if (new Row(lines.Number, Split(line, lines), comment) is { Filled: > 0 } row)
            {
                comment = null;
                yield return row;
            }
        }
    }

    /// <param name="lines">Where a quoted cell goes on, or null if there is only this line.</param>
    public string[] Split(string line, Lines? lines = null)
    {
        var cells = new List<string>();
        var hasBrackets = keepsBrackets && line.AsSpan().ContainsAny("([{");
        for (var at = 0; at <= line.Length; at++)
        {
            var first = SkipPadding(line, at);
            if (separator == ' ' && line.AsSpan(first) is [] or ['#', ' ', ..] or ['{', '\'' or '"' or '}', ..])
            {
                // The rest is a remark, or the attributes that NetworkX writes after an edge.
                break;
            }

            if (first < line.Length && line[first] == '"' && Quoted(ref line, first, lines) is var (text, end))
            {
                cells.Add(text);
                at = end;
                continue;
            }

            var start = separator == ' ' ? first : at;
            var length = separator == ' ' ? BareLength(line.AsSpan(start)) : line.AsSpan(start).IndexOf(separator);
            at = length < 0 ? line.Length : start + length;
            if (hasBrackets)
            {
                // After a bracket that is never closed, no other on the line is trusted, which also keeps the reading linear.
                var whole = Brackets.EndOfCell(line.AsSpan(start), separators);
                (at, hasBrackets) = (Math.Max(at, start + (whole ?? 0)), whole is not null);
            }

            cells.Add(trim ? line[start..at].Trim() : line[start..at]);
        }

        return [.. cells];
    }

    /// <summary>A date and its time of day are one cell, even where spaces separate cells.</summary>
    private static int BareLength(ReadOnlySpan<char> rest)
    {
        var length = rest.IndexOfAny(' ', '\t', '\u00a0');
        if (length >= 6 && char.IsAsciiDigit(rest[0]))
        {
            foreach (var match in DateAndTime().EnumerateMatches(rest))
            {
                return match.Length;
            }
        }

        return length;
    }

    private int SkipPadding(string line, int at)
    {
        while (at < line.Length && char.IsWhiteSpace(line[at]) && (separator == ' ' || line[at] != separator))
        {
            at++;
        }

        return at;
    }

    /// <returns>The cell and the place of the separator after it; null if the quotes enclose only a part of the cell.</returns>
    private (string Text, int End)? Quoted(ref string line, int quote, Lines? lines)
    {
        var (text, opened) = (new StringBuilder(), lines?.Number ?? 0);
        for (var at = quote + 1; ;)
        {
            var close = line.IndexOf('"', at);
            if (close < 0 && lines is null)
            {
                return null;
            }

            text.Append(line.AsSpan(at, (close < 0 ? line.Length : close) - at));
            if (close < 0)
            {
                text.Append(lines!.Ending);
                (line, at) = (lines.Next() ?? throw Unclosed(opened), 0);
                if (text.Length > FileLimits.MaxLineLength)
                {
                    throw file.TooLong(opened, "the quoted cell");
                }
            }
            else if (line.AsSpan(close) is ['"', '"', ..])
            {
                text.Append('"');
                at = close + 2;
            }
            else
            {
                var end = separator == ' ' ? close + 1 : SkipPadding(line, close + 1);
                var endsCell = end == line.Length || line[end] == separator || (separator == ' ' && char.IsWhiteSpace(line[end]));
                if (endsCell)
                {
                    return (text.ToString(), end);
                }

                var spansLines = opened != (lines?.Number ?? 0);
                return spansLines ? throw Unclosed(opened) : null;
            }
        }
    }

    private OverlayException Unclosed(int line) =>
        file.Error(line, "a quote is never closed; close it, and double any quote inside the cell");

    [GeneratedRegex(@"\A\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} \d\d?:[\d:.,]+(Z|[+-][\d:]+| [AaPp][Mm]| UTC| [+-]\d\d:?\d\d){0,3}(?=\s|\z)")]
    private static partial Regex DateAndTime();
}
