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
    private readonly Comments comments;
    private readonly List<Row> sample;
    private readonly Row? header;

    /// <summary>Where the schema's columns are if there is no header; −1 for an optional one.</summary>
    private readonly int[] barePlaces;

    private Table(UserFile file, Schema schema, char separator)
    {
        (this.file, this.schema, Separator) = (file, schema, separator);
        comments = new Comments(file, separator);
        var least = schema.IsVerbatim ? 2 : schema.Columns.Length;
        barePlaces = [.. schema.Columns.Select((column, place) => column.Number - 1 ?? (place < least ? place : -1))];
        sample = Sample();
        (header, TitleRows) = FindHeader();
        while (header is null && TitleRows < Math.Min(MaxTitleRows, sample.Count - 1))
        {
            if (IsNumbered && IsUnknownHeader(sample[TitleRows]))
            {
                header = sample[TitleRows];
            }
            else if (!schema.IsTitle(FirstRows, separator))
            {
                break;
            }

            TitleRows++;
        }
    }

    public char Separator { get; }

    /// <summary>How many rows stand above the data, the header included.</summary>
    public int TitleRows { get; }

    public bool HasHeader => header is not null;

    /// <summary>The first rows below the title and the header. Columns that go by number are in the schema's order.</summary>
    public IReadOnlyList<Row> FirstRows => sample[TitleRows..].ConvertAll(Arranged);

    /// <summary>How many of the first rows make sense with this separator.</summary>
    public int Score => header is null
        ? FirstRows.Count(row => !row.HasStrayQuote && schema.IsData(row.Cells))
        : 1 + sample.Skip(TitleRows).Count(row => Fits(row, header));

    private bool IsNumbered => schema.Columns.Any(column => column.Number is not null);

    public static Table Of(UserFile file, Schema schema)
    {
        if (file.LongLine is { } line)
        {
            throw file.TooLong(line, "the line");
        }

        if ((file.Options.Separator ?? Comments.SeparatorHint(file.ReadLines().FirstOrDefault(""))) is { } known)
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

    /// <summary>Every row, the title and the header too.</summary>
    public IEnumerable<Row> AllRows()
    {
        var isPadded = !schema.IsVerbatim || (header is not null && TitleRows > 0 && HeaderIsPadded());
        var startsWithNode = schema.Columns is [] || schema.Columns.Zip(header is null ? barePlaces : Layout().Places)
            .Any(column => column is (First: { Role: "node" or "from" or "to" }, Second: 0));
        var amongRows = schema.IsVerbatim ? comments.IsAmongKeys
            : startsWithNode ? comments.AmongNodes(sample[TitleRows..])
            : comments.Is;
        return new RowReader(file, Separator, isPadded, schema.KeepsBrackets)
            .Read((number, line) => number > (header?.Line ?? 0) ? amongRows(number, line) : comments.Is(number, line))
            .Select((row, above) =>
                row.HasStrayQuote && above >= TitleRows ? throw file.Error(row.Line, RowReader.QuoteAdvice) : row);
    }

    /// <summary>The rows below the title and the header, whatever their lengths.</summary>
    public IEnumerable<Row> Rows()
    {
        NoteTitles(TitleRows);
        var top = TitleRows > 0 ? sample[TitleRows - 1].Line : 0;
        var repeated = schema.IsVerbatim ? null : header;
        return AllRows().Where(row => row.Line > top && repeated?.Cells.SequenceEqual(row.Cells) != true);
    }

    /// <summary>Tells the user that so many rows were left out, unless a header shows that they are titles.</summary>
    public void NoteTitles(int rows)
    {
        if (header is null && rows > 0)
        {
            var lines = rows == 1 ? $"line {sample[0].Line} was" : $"the lines up to {sample[rows - 1].Line} were";
            file.Note($"{lines} taken for a title or header, and left out");
        }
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

    private (int[] Places, int Width) Layout()
    {
        var rows = sample[TitleRows..];
        var needsHeader = schema.Columns.Any(column => column.IsChosen)
            || (rows is [var first, ..] && IsUnknownHeader(first));
        var names = header ?? (needsHeader ? rows.Take(MaxTitleRows).MaxBy(row => row.Cells.Length) : null);
        var places = names is null
            ? barePlaces
            : [.. schema.Columns.Select(column => column.Place(file, names.Line, names.Cells))];
        var width = names?.Cells.Length ?? rows.CountBy(row => row.Cells.Length)
            .OrderByDescending(usual => usual.Value).ThenBy(usual => usual.Key).FirstOrDefault().Key;
        if (IsNumbered)
        {
            CheckNumbers(places, width);
        }
        else if (names is null)
        {
            width = schema.IsVerbatim ? 2 : Math.Max(schema.Columns.Length, width);
        }

        return (places, width);
    }

    private void CheckNumbers(int[] places, int width)
    {
        foreach (var (column, place) in schema.Columns.Zip(places).Where(column => column.Second >= 0))
        {
            if (place >= width && width > 0)
            {
                throw file.Error(
                    $"the rows have {width} cells, so there is no column {place + 1} for --{column.Role}-column");
            }

            if (schema.Columns[Array.IndexOf(places, place)].Role is var other && other != column.Role)
            {
                throw file.Error(
                    $"column {place + 1} would be both --{other}-column and --{column.Role}-column; give each its own");
            }
        }
    }

    private Row Arranged(Row row) => IsNumbered
        ? row with { Cells = Array.ConvertAll(barePlaces, place => row.Cells.ElementAtOrDefault(place) ?? "") }
        : row;

    /// <summary>
    /// A row with one name that we know, or of words where data should be. Reading it as a header says which name is missing.
    /// </summary>
    private bool IsUnknownHeader(Row row) => row.Cells.Length < MaxHeaderLength && (
        schema.Columns.Any(column => (column with { Fallbacks = [] }).Find(row.Cells).Length > 0)
        || (row.Filled >= schema.Columns.Length && !schema.IsData(Arranged(row).Cells)
            && !row.Cells.Any(cell => cell.Any(char.IsAsciiDigit))));

    private List<Row> Sample()
    {
        var (rows, length) = (new List<Row>(), 0);
        try
        {
            var reader = new RowReader(file, Separator, keepsBrackets: schema.KeepsBrackets);
            foreach (var row in reader.Read(comments.Is).Take(SampleRows).TakeWhile(_ => length < 1 << 20))
            {
                rows.Add(row);
                length += row.Cells.Sum(cell => cell.Length + 1);
            }
        }
        catch (OverlayException)
        {
            // Quotes make no sense under the wrong separator. Under the right one, the real reading meets the fault again.
        }

        return rows;
    }

    /// <summary>The row that names the most columns, at least two. NumPy and SNAP write it as a comment.</summary>
    private (Row? Header, int TitleRows) FindHeader()
    {
        var candidates = sample.Take(MaxTitleRows).Select((row, place) => (Row: row, Above: place + 1)).ToList();
        if (sample is [var first, ..] && comments.CellsAbove(first) is var cells && cells.Length == first.Cells.Length)
        {
            candidates.Add((new Row(first.Line - 1, cells), 0));
        }

        // Where the other columns go by number, the one that the user named is enough.
        var least = IsNumbered && schema.Columns.Any(column => column.IsChosen) ? 1 : 2;
        return candidates
            .Where(each => each.Row.Cells.Sum(cell => cell.Length + 1) < MaxHeaderLength && Named(each.Row) >= least)
            .Where(each => each.Above == sample.Count || sample.Skip(each.Above).Any(row => Fits(row, each.Row)) || Separator != ' ')
            .OrderByDescending(each => Named(each.Row))
            .FirstOrDefault();

        int Named(Row row) => schema.Columns.Count(column => column.Find(row.Cells).Length > 0);
    }

    private bool Fits(Row row, Row names) =>
        Separator == ' ' ? row.Filled == names.Filled : row.Cells.Length > 1 && row.Filled <= names.Cells.Length;

    private bool HeaderIsPadded() =>
        file.ReadLines().ElementAt(header!.Line - 1).Split(Separator).Any(cell => cell != cell.Trim());
}
