using System.Globalization;
using System.Text.RegularExpressions;
using CsvHelper;
using CsvHelper.Configuration;

namespace OrleansOverlay.Lab.Files;

/// <param name="Line">Where the row starts.</param>
/// <param name="HasStrayQuote">Whether a cell starts with a quote and does not end with one.</param>
internal sealed record Row(int Line, string[] Cells, bool HasStrayQuote = false)
{
    /// <summary>The number of cells up to the last one that is not empty.</summary>
    public int Filled => Array.FindLastIndex(Cells, cell => cell.Length > 0) + 1;
}

/// <summary>Cuts a file into rows: as RFC 4180 says, or into words where spaces separate the cells.</summary>
/// <param name="trim">Whether the spaces around a bare cell are padding.</param>
/// <param name="keepsBrackets">Whether a separator between brackets is part of its cell.</param>
internal sealed partial class RowReader(UserFile file, char separator, bool trim = true, bool keepsBrackets = false)
{
    public const string QuoteAdvice = "a quote is never closed; close it, and double any quote inside the cell";

    /// <summary>Stands for a separator between brackets while a line is cut.</summary>
    private const char Hidden = UserFile.Undecodable;

    /// <summary>The rows that hold anything.</summary>
    public IEnumerable<Row> Read(Func<int, string, bool> isComment)
    {
        var rows = separator == ' '
            ? file.ReadLines().Select((line, above) => isComment(above + 1, line) ? null : Words(above + 1, line))
            : Delimited(isComment);
        return rows.OfType<Row>().Where(row => row.Filled > 0);
    }

    private Row Words(int number, string line)
    {
        var words = Word().Matches(HideInBrackets(line));
        var cells = words.Select(word => word.Groups["quoted"] is { Success: true, Value: var quoted }
            ? quoted.Replace("\"\"", "\"")
            : word.Groups["bare"].Value);
        var hasStrayQuote = words.Any(word => word.Groups["bare"].ValueSpan is ['"', ..]);
        return new Row(number, [.. cells.Select(Reveal)], hasStrayQuote);
    }

    private IEnumerable<Row> Delimited(Func<int, string, bool> isComment)
    {
        var hasStrayQuote = false;
        using var text = file.OpenText();
        using var parser = new CsvParser(text, new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = $"{separator}",
            IgnoreBlankLines = false,
            TrimOptions = trim ? TrimOptions.Trim : TrimOptions.None,
            WhiteSpaceChars = [.. " \t\u00a0\ufeff".Except([separator])],
            MaxFieldSize = FileLimits.MaxLineLength,
            BadDataFound = bad => hasStrayQuote |= bad.Field.TrimStart() is ['"', ..],
        });

        // The parser never sees the comments at the top, so a quote in them opens no cell.
        var skipped = file.ReadLines().TakeWhile((line, above) => line == "" || isComment(above + 1, line)).Count();
        for (var count = 0; count < skipped; count++)
        {
            text.ReadLine();
        }

        for (var number = skipped + 1; Advance(parser, number); number = skipped + parser.RawRow + 1)
        {
            hasStrayQuote = false;
            var (line, cells) = (parser.RawRecord.TrimStart('\ufeff').TrimEnd('\r', '\n'), parser.Record!);
            var isRow = !string.IsNullOrWhiteSpace(line) && !isComment(number, line);
            if (line.AsSpan().ContainsAny('\r', '\n') && (hasStrayQuote || !isRow))
            {
                throw file.Error(number, QuoteAdvice);
            }

            if (isRow)
            {
                yield return Bracketed(number, line) ?? new Row(number, cells, hasStrayQuote);
            }
        }
    }

    private bool Advance(CsvParser parser, int number)
    {
        try
        {
            return parser.Read();
        }
        catch (MaxFieldSizeException)
        {
            throw file.TooLong(number, "the quoted cell");
        }
    }

    /// <returns>Null unless the line has a separator between brackets, and no cell in quotes.</returns>
    private Row? Bracketed(int number, string line)
    {
        var hidden = HideInBrackets(line);
        var cells = hidden == line ? [] : hidden.Split(separator, StringSplitOptions.TrimEntries);
        return cells is [] || cells.Any(cell => cell is ['"', ..]) ? null : new Row(number, [.. cells.Select(Reveal)]);
    }

    private string HideInBrackets(string line) => keepsBrackets ? Brackets().Replace(line, Hide) : line;

    private string Hide(Match brackets) =>
        brackets.Groups["closed"].Success ? brackets.Value.Replace(separator, Hidden) : brackets.Value;

    private string Reveal(string cell) => cell.Replace(Hidden, separator);

    /// <summary>Programs write a node that is a tuple or a set as their language prints it, with no quotes around it.</summary>
    [GeneratedRegex("""
        (?<! [^\w\s,;|] ) [(\[{]
        (?> ( (?<!\w) '[^']*' | (?<open> [(\[{] ) | (?<-open> [)\]}] ) | [^)\]}] )* )
        (?<closed> [)\]}] )?
        """, RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex Brackets();

    /// <summary>A date and its time are one word. A remark ends the row, as do the attributes that NetworkX writes.</summary>
    [GeneratedRegex("""
        \G (?>\s*) (?! \#\s | \{['"}] )
        ( " (?<quoted> (?> [^"]+ | "" )* ) "
        | (?<bare> \d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} \x20 \d\d?:[\d:.,]+
                   (Z | [+-][\d:]+ | \x20([AaPp][Mm]|UTC|[+-]\d\d:?\d\d)){0,3} )
        | (?<bare> \S+ )
        ) (?= \s | \z )
        """, RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture)]
    private static partial Regex Word();
}
