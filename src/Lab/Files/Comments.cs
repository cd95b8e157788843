namespace OrleansOverlay.Lab.Files;

/// <summary>Tells a table's comments from its rows, also where a key or a node may start as a comment does.</summary>
internal sealed class Comments(UserFile file, char separator)
{
    private static readonly char[] Marks = ['#', '%', '/', '`'];

    /// <summary>Excel takes the separator from a first line such as <c>sep=;</c>.</summary>
    public static char? SeparatorHint(string line) =>
        line.TrimEnd(' ') is ['s', 'e', 'p', '=', not '"' and var hinted] ? hinted : null;

    public bool Is(int number, string line) =>
        IsHint(number, line) || (file.Options.Comments != false && Lines.IsComment(line));

    /// <summary>Any text is a key, so a line that has cells is a row, or could be one if it starts with #.</summary>
    public bool IsAmongKeys(int number, string line) => !line.Contains(separator) || IsHint(number, line)
        ? Is(number, line)
        : line.StartsWith('#') && (file.Options.Comments ?? throw Doubt(number));

    /// <summary>Such a line is a row if it starts with a node of these rows, and could be one if it has their shape.</summary>
    public Func<int, string, bool> AmongNodes(List<Row> rows)
    {
        var nodes = rows.SelectMany(row => row.Cells).ToHashSet();
        var areNumbers = rows.TrueForAll(row => row.Cells[0].All(char.IsAsciiDigit));
        var widths = rows.Select(row => row.Filled).Where(width => width > 1).ToHashSet();
        return (number, line) =>
        {
            if (!Is(number, line) || IsHint(number, line) || file.Options.Comments is not null)
            {
                return Is(number, line);
            }

            var (cells, rest) = (Cells(line.Trim()), line.TrimStart().TrimStart(Marks));
            if (rest is [] or [' ' or '\t', ..] || cells.Length < 2)
            {
                return true;
            }

            if (nodes.Contains(cells[0]))
            {
                return false;
            }

            // Among numbers, it is a heading or a row that someone has struck out.
            var isPlain = areNumbers && rows is [var first, ..] && (number < first.Line || char.IsAsciiDigit(rest[0]));
            return isPlain || !widths.Contains(new Row(number, cells).Filled) ? true : throw Doubt(number);
        };
    }

    /// <summary>The cells of the last comment above a row, which may be a header.</summary>
    public string[] CellsAbove(Row row) =>
        Cells(file.ReadLines().Take(row.Line - 1).LastOrDefault(line => Lines.IsComment(line), "").TrimStart([.. Marks, ' ']));

    private static bool IsHint(int number, string line) => number == 1 && SeparatorHint(line) is not null;

    private string[] Cells(string line) => separator == ' '
        ? line.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries)
        : line.Split(separator, StringSplitOptions.TrimEntries);

    private OverlayException Doubt(int number) =>
        file.Error(number, "this could be a comment or a row; say which with --comments true or --comments false");
}
