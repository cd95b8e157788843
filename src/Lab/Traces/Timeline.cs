using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Traces;

/// <summary>
/// All the times of a trace, read under the one convention that fits every one of them.
/// If two conventions fit and disagree, the user is asked.
/// </summary>
internal sealed class Timeline
{
    private readonly UserFile file;
    private readonly bool isDates;
    private readonly List<Convention> fitting = [];

    /// <param name="isEuropean">Whether semicolons separate the cells, as they do where the comma is the decimal mark.</param>
    public Timeline(UserFile file, IReadOnlyList<(int Line, string Text)> cells, bool isEuropean)
    {
        this.file = file;
        isDates = cells.Count > 0 && DateConventions(null).Any(convention => convention(cells[0].Text) is not null);
        var readings = new List<List<decimal>>();
        var furthest = 0;
        foreach (var convention in isDates ? DateConventions(file.Options.Dates) : NumberConventions(file.Options.DecimalComma))
        {
            var times = cells.Select(cell => convention(cell.Text)).TakeWhile(time => time is not null)
                .Select(time => time!.Value).ToList();
            furthest = Math.Max(furthest, times.Count);
            if (times.Count == cells.Count)
            {
                fitting.Add(convention);
                readings.Add(times);
            }
        }

        if (readings.Count == 0)
        {
            throw Unreadable(cells[furthest]);
        }

        var doubt = Enumerable.Range(0, cells.Count).FirstOrDefault(at => readings[0][at] != readings[^1][at], -1);
        if (doubt >= 0)
        {
            var choice = isDates
                ? throw file.Error(cells[doubt].Line, $"{Doubt(cells[doubt].Text)}; say which with --dates day-first or month-first")
                : ChooseMark(cells, doubt, isEuropean);
            fitting.RemoveAt(1 - choice);
            readings.RemoveAt(1 - choice);
        }

        Times = readings[0];
        if (isDates)
        {
            CheckZones(cells);
        }
    }

    private delegate decimal? Convention(string text);

    public IReadOnlyList<decimal> Times { get; }

    /// <summary>Reads a time that the user typed: a plain number, an ISO date, or one spelled as in the file.</summary>
    public decimal Read(string text)
    {
        text = text.Trim();
        var plain = !isDates && !text.Contains(',') ? Numbers.Parse(text, decimalComma: false) : null;
        return plain ?? fitting.Select(convention => convention(text)).OfType<decimal>().Distinct().ToList() switch
        {
            [var time] => time,
            [] => throw OverlayException.BadInput(
                $"{UserFile.Quote(text)} is not a time like those of {file.Name}; give {(isDates ? "a date" : "a number")}"),
            _ => throw OverlayException.BadInput($"{Doubt(text)}; write it as {(isDates ? "year-month-day" : "a number without commas")}"),
        };
    }

    private static IEnumerable<Convention> DateConventions(DateOrder? given) => Enum.GetValues<DateOrder>()
        .Where(order => order == (given ?? order))
        .Select(order => (Convention)(text => Dates.Parse(text, order)?.Seconds));

    private static IEnumerable<Convention> NumberConventions(bool? given) => ((bool[])[false, true])
        .Where(comma => comma == (given ?? comma))
        .Select(comma => (Convention)(text => Numbers.Parse(text, comma)));

    /// <summary>Every mark is followed by three digits. The one that is usual for the file's separator is the decimal mark.</summary>
    /// <returns>0 for the point, 1 for the comma.</returns>
    private int ChooseMark(IReadOnlyList<(int Line, string Text)> cells, int doubt, bool isEuropean)
    {
        var (line, text) = cells[doubt];
        if (text.Contains(',') && isEuropean)
        {
            return 1;
        }

        if (text.Contains('.') && (!isEuropean || cells.All(cell => cell.Text.Contains('.'))))
        {
            return 0;
        }

        throw file.Error(line, $"{Doubt(text)}; say which with --decimal point or --decimal comma");
    }

    private string Doubt(string text) => isDates
        ? $"{UserFile.Quote(text)} could have the day or the month first"
        : $"the mark in {UserFile.Quote(text)} could be a decimal mark or group thousands";

    private OverlayException Unreadable((int Line, string Text) cell)
    {
        var fitsAnother = DateConventions(null).Concat(NumberConventions(null)).Any(convention => convention(cell.Text) is not null);
        return file.Error(cell.Line, cell.Text == "" ? "the time is missing"
            : fitsAnother ? $"the time {UserFile.Quote(cell.Text)} is not spelled like those above it, or as a flag says; use one spelling"
            : $"{UserFile.Quote(cell.Text)} is not a time; use a number, or a date such as 2024-03-01T12:00:00");
    }

    /// <summary>Beside local times with an offset, one without could be local or UTC.</summary>
    private void CheckZones(IReadOnlyList<(int Line, string Text)> cells)
    {
        var offsets = cells.Select(
            cell => (Dates.Parse(cell.Text, DateOrder.DayFirst) ?? Dates.Parse(cell.Text, DateOrder.MonthFirst))?.OffsetMinutes).ToList();
        if (offsets.Exists(offset => offset is not (null or 0)) && offsets.IndexOf(null) is >= 0 and var bare)
        {
            throw file.Error(cells[bare].Line, $"{UserFile.Quote(cells[bare].Text)} has no UTC offset, and other times have one; add it");
        }
    }
}
