using System.Globalization;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Traces;

/// <summary>Turns each format of trace into events in file order: event tables and JSON, outage tables, and .avt sessions.</summary>
internal sealed class TraceReader(UserFile file)
{
    private const string OutageAdvice = "read outages with --down-column and --up-column";

    private static readonly Column Time = new("time", "time", "timestamp", "event_time")
    {
        Advice = $"choose with --time-column, or {OutageAdvice}",
    };

    private static readonly Column Event = new("event", "event", "event_type")
    {
        Fallbacks = ["type"],
        Advice = $"choose with --event-column, or {OutageAdvice}",
    };

    private static readonly Column Node = new("node", "node", "node_id") { Fallbacks = ["id"] };

    private static readonly Schema Sessions = new([], IsSessionRow)
    {
        IsTitle = (rows, _) => !rows[0].Cells.Skip(1).Take(2).Any(StartsWithDigit) && rows[0].Cells.Any(cell => cell.Any(char.IsLetter)),
    };

    private readonly EventWords words = new(file.Options.Events);
    private readonly List<(int Line, string Text)> times = [];

    /// <summary>One for each time; null for an event that is to be skipped.</summary>
    private readonly List<Change?> changes = [];
    private readonly Dictionary<string, string> names = new(StringComparer.Ordinal);

    /// <summary>The places of the events that end a session or an outage, which may not come before its start.</summary>
    private readonly List<int> ends = [];
    private int emptyRows;
    private bool hasSemicolons;

    public Trace Read()
    {
        var columns = file.Options.Columns;
        if (columns.ContainsKey("down") || columns.ContainsKey("up"))
        {
            ReadOutages();
        }
        else if (columns.Count == 0 && file.Options.Events is null && AsSessions() is { } table)
        {
            ReadSessions(table);
        }
        else
        {
            ReadEvents();
        }

        if (changes.Count == 0)
        {
            throw file.Error(emptyRows == 0 ? "it holds no events" : "no outage has a node; choose with --node-column");
        }

        file.NoteLookalikes(names.Keys);
        var timeline = new Timeline(file, times, hasSemicolons);
        if (ends.Find(end => timeline.Times[end] < timeline.Times[end - 1]) is > 0 and var early)
        {
            var ((_, start), (line, end)) = (times[early - 1], times[early]);
            throw file.Error(line, $"the end {UserFile.Quote(end)} is before the start {UserFile.Quote(start)}");
        }

        var timed = changes.Zip(timeline.Times, (change, time) => (Change: change, Time: time));
        var events = timed.Where(each => each.Change is not null).Select(each => new TraceEvent(each.Time, each.Change!));
        var skips = timed.Where(each => each.Change is null).Select(each => each.Time);
        return new Trace([.. events.OrderBy(each => each.Time)], [.. skips], emptyRows, timeline);
    }

    private static bool StartsWithDigit(string cell) => cell is [>= '0' and <= '9', ..] or ['-' or '.', >= '0' and <= '9', ..];

    private bool IsEventRow(string[] cells) => cells is [_, var name, _, ..] && words.Knows(name);

    /// <summary>A title is no event under any separator. One that starts like a time is words in one cell: "2024 in our lab".</summary>
    private bool IsTitle(Row row, char separator) =>
        !row.Cells.Any(words.Knows) && !IsEventRow(row.Cells[0].Split(' ', ',', ';', '\t'))
        && (StartsWithDigit(row.Cells[0]) ? row.Filled == 1 && row.Cells[0].Count(char.IsLetter) > 3 : row.Filled < 3 || separator == ' ');

    private static bool IsSessionRow(string[] cells) =>
        cells.Length >= 4 && int.TryParse(cells[1], CultureInfo.InvariantCulture, out var count)
            && new Row(0, cells).Filled == 2 + (2L * count)
        && cells.Skip(2).All(cell => cell == "" || StartsWithDigit(cell));

    /// <summary>Standard input has no name, so the contents decide too.</summary>
    private Table? AsSessions()
    {
        if (JsonRecords.Fits(file) || Table.Of(file, Events()).Score > 0)
        {
            return null;
        }

        var table = Table.Of(file, Sessions);
        return table.Score > 0 || Path.GetFileName(file.Name).Contains(".avt", StringComparison.OrdinalIgnoreCase) ? table : null;
    }

    private Schema Events() => new(
        [Time.As(file.Options), Event.As(file.Options), Node.As(file.Options)],
        IsEventRow)
    {
        IsTitle = (rows, separator) => IsTitle(rows[0], separator),
    };

    private void ReadEvents()
    {
        foreach (var (line, fields) in Records(Events()))
        {
            var isKnown = words.TryRead(fields[1] ?? "", out var kind);
            var isSkipped = isKnown && kind is null;
            if (!isSkipped && fields is [_, null or "", null or ""] or [_, _, null])
            {
                throw file.Error(line, "a time, an event and a node are needed");
            }

            if (!isKnown)
            {
                throw file.Error(
                    line, $"{UserFile.Quote(fields[1])} is not an event; use join, leave or crash, or name it with --events");
            }

            Add(line, fields[0], kind, fields[2]);
        }
    }

    private void ReadOutages()
    {
        var chosen = file.Options.Columns;
        if (!chosen.TryGetValue("down", out var down) || !chosen.TryGetValue("up", out var up))
        {
            throw OverlayException.BadInput("--down-column and --up-column go together");
        }

        if (file.Options.Events is not null)
        {
            throw OverlayException.BadInput("an outage table has no column of events, so --events does not apply");
        }

        Column[] parts = chosen.TryGetValue("node", out var headers) ? [.. headers.Split(',').Select(Node.Named)] : [Node];
        Column[] columns = [new Column("down").Named(down), new Column("up") { IsOptional = true }.Named(up), .. parts];
        var needsHeader = columns.Any(column => column.IsChosen);
        var schema = new Schema(columns, cells => !needsHeader && cells[0].Any(char.IsAsciiDigit) && cells[^1] != "");
        foreach (var (line, fields) in Records(schema))
        {
            if (fields.Skip(2).Any(string.IsNullOrWhiteSpace))
            {
                emptyRows++;
                continue;
            }

            var node = string.Join('/', fields.Skip(2).Select(part => part!.Trim()));
            Add(line, fields[0], ChangeKind.Crash, node);

            // An outage with no end was still going on when the table was made.
            if (!string.IsNullOrWhiteSpace(fields[1]))
            {
                ends.Add(changes.Count);
                Add(line, fields[1], ChangeKind.Join, node);
            }
        }
    }

    private void ReadSessions(Table table)
    {
        hasSemicolons = table.Separator == ';';
        foreach (var row in table.Rows())
        {
            var (line, cells, filled) = (row.Line, row.Cells, row.Filled);
            if (filled < 2 || !int.TryParse(cells[1], CultureInfo.InvariantCulture, out var count) || count < 0)
            {
                throw file.Error(line, "an .avt line is a node, its number of sessions, and a start and an end for each");
            }

            if (filled != 2 + (2L * count))
            {
                throw file.Error(line, $"{count:#,0} sessions need {2L * count:#,0} times, but there are {filled - 2:#,0}");
            }

            for (var at = 2; at < filled; at += 2)
            {
                Add(line, cells[at], ChangeKind.Join, cells[0]);
                ends.Add(changes.Count);
                Add(line, cells[at + 1], ChangeKind.Crash, cells[0]);
            }
        }
    }

    private IEnumerable<Record> Records(Schema schema)
    {
        if (JsonRecords.Fits(file))
        {
            return JsonRecords.Read(file, schema.Columns);
        }

        var table = Table.Of(file, schema);
        hasSemicolons = table.Separator == ';';
        return table.Records();
    }

    private void Add(int line, string? time, ChangeKind? kind, string? node)
    {
        if (changes.Count == FileLimits.MaxRecords)
        {
            throw file.Error(line, $"a trace is limited to {FileLimits.MaxRecords:#,0} events", Refusal.TooLarge);
        }

        node = node?.Trim() ?? "";
        times.Add((line, time?.Trim() ?? ""));
        changes.Add(kind is null
            ? null
            : new Change(kind.Value, names.GetValueOrDefault(node) ?? (names[node] = file.NodeName(line, node))));
    }
}
