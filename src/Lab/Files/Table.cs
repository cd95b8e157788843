namespace OrleansOverlay.Lab.Files;

/// <summary>A delimited file, with its separator, title and header worked out from its first rows.</summary>
internal sealed class Table
{
    private const int SampleRows = 200;
    private const int MaxTitleRows = 20;
    private const int MaxHeaderLength = 1 << 16;

    /// <summary>A later one is more likely to appear inside a cell than an earlier one.</summary>
    private const string Separators = "\t;,| ";

    private readonly UserFile file;
    private readonly Schema schema;
    private readonly List<Row> sample;
    private readonly Row? header;
    private readonly int titleRows;

    private Table(UserFile file, Schema schema, char separator)
    {
        (this.file, this.schema, Separator) = (file, schema, separator);
        sample = Sample();
        (header, titleRows) = FindHeader();
        while (header is null && titleRows < Math.Min(MaxTitleRows, sample.Count - 1) && schema.IsTitle(sample[titleRows..], separator))
        {
            titleRows++;
        }
    }

    public char Separator { get; }

    /// <summary>How many of the first rows make sense with this separator.</summary>
    public int Score =>
        header is null
            ? sample.Skip(titleRows).Count(row => !row.HasStrayQuote && schema.IsData(row.Cells))
            : 1 + sample.Skip(titleRows).Count(row => Fits(row, header));

    public bool HasHeader => header is not null;

    /// <summary>The first rows below the title and the header.</summary>
    public IReadOnlyList<Row> FirstRows => sample[titleRows..];

    public static Table Of(UserFile file, Schema schema)
    {
        if (file.LongLine is { } line)
        {
            throw file.TooLong(line, "the line");
        }

        if ((file.Options.Separator ?? Hint(file.ReadLines().FirstOrDefault(""))) is { } known)
        {
            return new Table(file, schema, known);
        }

        var tables = Separators.Select(separator => new Table(file, schema, separator)).ToList();
        var best = tables.Max(table => table.Score);
        var fitting = tables.FindAll(table => best > 0 && 2 * table.Score >= best);
        return fitting.Find(table => table.HasHeader || schema.IsConvincing(table.FirstRows))
            ?? fitting.FirstOrDefault()
            ?? tables.Find(table => table.sample.Exists(row => row.Filled > 1))
            ?? tables[Separators.IndexOf(',')];
    }

    /// <summary>The rows below the title and the header, whatever their lengths.</summary>
    public IEnumerable<Row> Rows()
    {
        var top = titleRows > 0 ? sample[titleRows - 1].Line : 0;
        if (header is null && titleRows > 0)
        {
            file.Note($"{(titleRows == 1 ? $"line {top} was" : $"the lines up to {top} were")} taken for a title or header, and left out");
        }

        var isPadded = !schema.IsVerbatim || (header is not null && titleRows > 0 && HeaderIsPadded());
        var startsWithText = schema.IsVerbatim
            || (header is not null && schema.Columns.Any(column => column.Role == "node" && column.Find(header.Cells) is [0]));
        var lastAbove = header?.Line ?? 0;
        return new RowReader(file, Separator, isPadded, schema.KeepsBrackets)
            .Read((number, line) => number > lastAbove && startsWithText ? IsCommentAmongText(number, line) : IsComment(number, line))
            .Where(row => row.Line > top && (schema.IsVerbatim || header is null || !row.Cells.SequenceEqual(header.Cells)))
            .Select(row => row.HasStrayQuote ? throw file.Error(row.Line, RowReader.QuoteAdvice) : row);
    }

    public IEnumerable<Record> Records()
    {
        var (places, width) = Layout();
        foreach (var row in Rows())
        {
            if (row.Filled > width || (Separator == ' ' && row.Filled < width && row.Filled > places.Max()))
            {
                const string Advice = "put quotes around a cell that holds the separator, or give --separator";
                var usual = header is null ? "most rows have" : "the header has";
                throw file.Error(row.Line, $"there are {row.Filled} cells, but {usual} {width}; {Advice}");
            }

            yield return new Record(row.Line, Array.ConvertAll(places, place => row.Cells.ElementAtOrDefault(place)));
        }
    }

    /// <summary>Excel takes the separator from a first line such as <c>sep=;</c>.</summary>
    private static char? Hint(string line) => line.TrimEnd(' ') is ['s', 'e', 'p', '=', not '"' and var separator] ? separator : null;

    private (int[] Places, int Width) Layout()
    {
        var rows = sample[titleRows..];
        var needsHeader = schema.Columns.Any(column => column.IsChosen) || (rows is [var first, ..] && IsUnknownHeader(first));
        if ((header ?? (needsHeader ? rows.Take(MaxTitleRows).MaxBy(row => row.Cells.Length) : null)) is { } names)
        {
            return ([.. schema.Columns.Select(column => column.Place(file, names.Line, names.Cells))], names.Cells.Length);
        }

        var least = schema.IsVerbatim ? 2 : schema.Columns.Length;
        var usual = rows.CountBy(row => row.Cells.Length).OrderByDescending(width => width.Value)
            .ThenBy(width => width.Key).FirstOrDefault().Key;
        return ([.. schema.Columns.Select((_, place) => place < least ? place : -1)], schema.IsVerbatim ? least : Math.Max(least, usual));
    }

    /// <summary>
    /// A row with one name that we know, or of words where data should be. Reading it as a header says which name is missing.
    /// </summary>
    private bool IsUnknownHeader(Row row) => row.Cells.Length < MaxHeaderLength && (
        schema.Columns.Any(column => (column with { Fallbacks = [] }).Find(row.Cells).Length > 0)
        || (row.Filled >= schema.Columns.Length && !schema.IsData(row.Cells) && !row.Cells.Any(cell => cell.Any(char.IsAsciiDigit))));

    private List<Row> Sample()
    {
        var (rows, length) = (new List<Row>(), 0);
        try
        {
            var reader = new RowReader(file, Separator, keepsBrackets: schema.KeepsBrackets);
            foreach (var row in reader.Read(IsComment).Take(SampleRows).TakeWhile(_ => length < 1 << 20))
            {
                rows.Add(row);
                length += row.Cells.Sum(cell => cell.Length + 1);
            }
        }
        catch (OverlayException error) when (error.Refusal == Refusal.BadInput)
        {
            // Quotes make no sense under the wrong separator. Under the right one, the real reading meets the fault again.
        }

        return rows;
    }

    /// <summary>The row that names the most columns, at least two. NumPy and SNAP write it as a comment.</summary>
    private (Row? Header, int TitleRows) FindHeader()
    {
        var candidates = sample.Take(MaxTitleRows).Select((row, place) => (Row: row, Above: place + 1)).ToList();
        if (sample is [var first, ..] && CommentAbove(first) is var cells && cells.Length == first.Cells.Length)
        {
            candidates.Add((new Row(first.Line - 1, cells), 0));
        }

        return candidates
            .Where(each => each.Row.Cells.Sum(cell => cell.Length + 1) < MaxHeaderLength && Named(each.Row) >= 2)
            .Where(each => each.Above == sample.Count || sample.Skip(each.Above).Any(row => Fits(row, each.Row)) || Separator != ' ')
            .OrderByDescending(each => Named(each.Row))
            .FirstOrDefault();

        int Named(Row row) => schema.Columns.Count(column => column.Find(row.Cells).Length > 0);
    }

    private string[] CommentAbove(Row row)
    {
        var comment = file.ReadLines().Take(row.Line - 1).LastOrDefault(line => Lines.IsComment(line), "").TrimStart('#', '%', '/', ' ');
        return Separator == ' ' ? comment.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) : comment.Split(Separator);
    }

    private bool Fits(Row row, Row names) =>
        Separator == ' ' ? row.Filled == names.Filled : row.Cells.Length > 1 && row.Filled <= names.Cells.Length;

    private bool HeaderIsPadded() => file.ReadLines().ElementAt(header!.Line - 1).Split(Separator).Any(cell => cell != cell.Trim());

    private bool IsComment(int number, string line) =>
        (number == 1 && Hint(line) is not null) || (file.Options.Comments != false && Lines.IsComment(line));

    /// <summary>Where rows start with a user's text, a line that starts with # and has cells may be either.</summary>
    private bool IsCommentAmongText(int number, string line) =>
        !line.Contains(Separator) || line.StartsWith("sep=", StringComparison.Ordinal)
            ? IsComment(number, line)
            : line.StartsWith('#') && (file.Options.Comments
                ?? throw file.Error(number, "this could be a comment or a row; say which with --comments true or --comments false"));
}
