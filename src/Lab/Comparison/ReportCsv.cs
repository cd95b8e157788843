using System.Globalization;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Comparison;

/// <summary>A row for each step. The columns of a reading are empty in the steps after which none was taken.</summary>
internal static class ReportCsv
{
    private static readonly (string Name, Func<StepRow, object?> Of)[] Columns =
    [
        ("step", row => row.Step.Number),
        ("at", row => row.At),
        ("time", row => row.Time),
        ("type", row => row.Step.Kind.ToString().ToLowerInvariant()),
        ("events", row => row.Step.Changed),
        ("nodes", row => row.Step.Nodes),
        ("messages", row => row.Step.Messages),
        ("rounds", row => row.Step.Rounds),
        ("edgeChanges", row => row.Step.EdgeChanges),
        ("censuses", row => row.Step.Census is null ? 0 : 1),
        ("gap", row => row.Reading?.Gap),
        ("metropolisGap", row => row.Reading?.MetropolisGap),
        ("maxDegree", row => row.Reading?.MaxDegree),
        ("pieces", row => row.Reading?.Pieces),
        ("largestPiece", row => row.Reading?.LargestPiece),
        ("hops", row => row.Reading?.Hops),
    ];

    public static void Write(Report report, TextWriter output)
    {
        WriteRow(["kind", "seed", .. Columns.Select(column => column.Name)]);
        foreach (var kind in report.Kinds)
        {
            var name = Csv.Cell(kind.Name);
            foreach (var run in kind.Runs)
            {
                foreach (var row in run.Rows)
                {
                    WriteRow([name, run.Seed, .. Columns.Select(column => column.Of(row))]);
                }
            }
        }

        void WriteRow(object?[] cells)
        {
            output.Write(string.Join(',', cells.Select(cell => Convert.ToString(cell, CultureInfo.InvariantCulture))));
            output.Write('\n');
        }
    }
}
