using OrleansOverlay.Lab.Files;
using static OrleansOverlay.Lab.Files.UserFile;

namespace OrleansOverlay.Lab.Traces;

/// <summary>
/// All the times of a trace, read under the one convention that fits every one of them: the American, or the European
/// with its day first and its decimal comma. If both fit and disagree, the user is asked.
/// </summary>
internal sealed class Timeline
{
    private const bool American = false, European = true;

    private readonly UserFile file;
    private readonly bool isDates;
    private readonly bool[] fitting;

    /// <param name="hasSemicolons">Whether they separate the cells, as they do where the comma is the decimal mark.</param>
    public Timeline(UserFile file, List<(int Line, string Text)> cells, bool hasSemicolons)
    {
        this.file = file;
        isDates = cells is [var first, ..] && Dates.ParseEitherWay(first.Text) is not null;
        var given = isDates ? file.Options.DayFirst : file.Options.DecimalComma;
        bool[] conventions = given is null ? [American, European] : [given.Value];
        var readings = conventions.ToDictionary(convention => convention, convention => cells
            .Select(cell => Parse(cell.Text, convention)).TakeWhile(time => time is not null).OfType<decimal>().ToList());
        fitting = Array.FindAll(conventions, convention => readings[convention].Count == cells.Count);
        if (fitting is [])
        {
            throw Unreadable(cells[readings.Values.Max(times => times.Count)]);
        }

        var agreed = readings[fitting[0]].Zip(readings[fitting[^1]]).TakeWhile(both => both.First == both.Second).Count();
        if (agreed < cells.Count)
        {
            fitting = [Choose(cells, cells[agreed], hasSemicolons)];
        }

        Times = readings[fitting[0]];
        CheckZones(cells);
    }

    public IReadOnlyList<decimal> Times { get; }

    /// <summary>Reads a time that the user typed: a plain number, an ISO date, or one spelled as in the file.</summary>
    public decimal Read(string text)
    {
        text = text.Trim();
        var plain = !isDates && !text.Contains(',') ? Parse(text, American) : null;
        return plain ?? fitting.Select(convention => Parse(text, convention)).OfType<decimal>().Distinct().ToList() switch
        {
            [var time] => time,
            [] => throw OverlayException.BadInput(
                $"{Quote(text)} is not a time like those of {file.Name}; give {(isDates ? "a date" : "a number")}"),
            _ => throw OverlayException.BadInput($"{Doubt(text)}; write it as {(isDates ? "year-month-day" : "a number without commas")}"),
        };
    }

    private decimal? Parse(string text, bool convention) => isDates
        ? (Dates.Parse(text, dayFirst: convention) - DateTimeOffset.UnixEpoch)?.Ticks / (decimal)TimeSpan.TicksPerSecond
        : Numbers.Parse(text, decimalComma: convention);

    /// <summary>Where three digits follow every mark, the one that is usual for the separator is the decimal mark.</summary>
    private bool Choose(List<(int Line, string Text)> cells, (int Line, string Text) doubtful, bool hasSemicolons)
    {
        var (line, text) = doubtful;
        var isComma = text.Contains(',') && hasSemicolons;
        var isPoint = text.Contains('.') && (!hasSemicolons || cells.TrueForAll(cell => cell.Text.Contains('.')));
        var flags = isDates ? "--dates day-first or month-first" : "--decimal point or --decimal comma";
        if (isDates || !(isComma || isPoint))
        {
            throw file.Error(line, $"{Doubt(text)}; say which with {flags}");
        }

        return isComma ? European : American;
    }

    private string Doubt(string text) => isDates
        ? $"{Quote(text)} could have the day or the month first"
        : $"the mark in {Quote(text)} could be a decimal mark or group thousands";

    private OverlayException Unreadable((int Line, string Text) cell)
    {
        var fitsAnother = Dates.ParseEitherWay(cell.Text) is not null
            || (Numbers.Parse(cell.Text, American) ?? Numbers.Parse(cell.Text, European)) is not null;
        return file.Error(cell.Line, cell.Text == "" ? "the time is missing"
            : fitsAnother ? $"the time {Quote(cell.Text)} is not spelled like those above it, or as a flag says; use one spelling"
            : $"{Quote(cell.Text)} is not a time; use a number, or a date such as 2024-03-01T12:00:00");
    }

    /// <summary>Beside local times with an offset, one without could be local or UTC.</summary>
    private void CheckZones(List<(int Line, string Text)> cells)
    {
        var isLocal = isDates && cells.Exists(cell => Dates.Parse(cell.Text, fitting[0])?.Offset != TimeSpan.Zero);
        if (isLocal && cells.Find(cell => !Dates.HasZone().IsMatch(cell.Text)) is (var line, { } text))
        {
            throw file.Error(line, $"{Quote(text)} has no UTC offset, and other times have one; add it");
        }
    }
}
