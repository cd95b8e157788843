using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Comparison;
using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Client.Commands;

internal static class CompareCommand
{
    private const int MaxNodes = 1_000_000;
    private const int MaxSteps = 10_000_000;
    private const int MaxSeeds = 1_000;

    private static readonly Option<string[]> Kinds = new("--kind")
    {
        Description = $"A kind to run, with any settings, as in skip-graph:routing=non,alphabet=4. Give up to {Report.MaxKinds}",
        HelpName = "kind[:key=value,…]",
        Required = true,
        AllowMultipleArgumentsPerToken = true,
    };

    private static readonly Option<string> TraceFile =
        new("--trace") { Description = "Replay this churn trace; - is standard input", HelpName = "file" };
    private static readonly Option<string> Until =
        new("--until") { Description = "The last time of the trace to apply", HelpName = "time" };
    private static readonly Option<int?> Nodes = Count("--nodes", "Grow to this many nodes, one join at a time", MaxNodes);
    private static readonly Option<string> Attacker =
        new("--adversary") { Description = $"Then measure only its moves: {string.Join(", ", Adversary.Names)}" };
    private static readonly Option<int?> Steps = Count("--steps", "How many moves the adversary makes", MaxSteps);
    private static readonly Option<int?> Readings = Count(
        "--readings", $"How often to measure and check each graph. Default: {Report.DefaultReadings}", 2000);
    private static readonly Option<int> Seed = new("--seed") { Description = "The first seed", DefaultValueFactory = _ => 1 };
    private static readonly Option<int?> Seeds = Count(
        "--seeds", "Run each kind with this many seeds, for means and confidence intervals. Default: 1", MaxSeeds);

    private static readonly Option<string[]> Files = new("--out")
    {
        Description = "A page for .html, a row for each step for .csv, the figures for .json, the gap's plot for .svg. May be repeated",
        HelpName = "file",
        DefaultValueFactory = _ => ["comparison.html"],
    };

    public static Command Create() => FileFlags.Trace.AddTo(
        new Command("compare", "Simulate several kinds on the same churn, and write a report")
        {
            Kinds, TraceFile, Until, Nodes, Attacker, Steps, Readings, Seed, Seeds, Files,
        }).Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        var files = call.Required(Files).Distinct().Select(path => new ReportFile(path)).ToList();
        if (call.Get(TraceFile) is { Length: > 0 } trace)
        {
            Require(
                files.TrueForAll(file => Path.GetFullPath(file.Name) != Path.GetFullPath(trace)), "--out would overwrite the trace");
        }

        var workload = WorkloadOf(call);
        var (seeds, readings) = (call.Get(Seeds) ?? 1, call.Get(Readings) ?? Report.DefaultReadings);
        var report = await Output.WithProgress("Comparing", progress => Task.FromResult(
            Report.Compare(call.Required(Kinds), workload, seeds, call.Get(Seed), readings, done =>
            {
                call.Cancellation.ThrowIfCancellationRequested();
                progress(done);
            })));

        files.ForEach(file => file.Write(report));
        var document = report.ToJson();
        document.Insert(0, "report", files[0].Name);
        return call.Output.Result(document, () => Show(report, files), report.Violations.Count > 0 ? Exit.No : Exit.Done);
    }

    private static Workload WorkloadOf(Invocation call)
    {
        Require(call.Get(Nodes) is null != call.Get(TraceFile) is null, "give either --nodes N or --trace FILE");
        Require(call.Get(Attacker) is null == call.Get(Steps) is null, "--adversary and --steps go together");
        if (call.Get(TraceFile) is { } path)
        {
            Require(call.Get(Attacker) is null, "give either --trace or --adversary");
            var replay = FileFlags.Trace.Read(call, path, Trace.Read).Plan(call.Get(Until));
            Require(replay.Batches.Count > 0, "no event of the trace applies, so there is nothing to compare");
            return Workload.Trace(path == "-" ? "from standard input" : Path.GetFileName(path), replay);
        }

        Require(call.Get(Until) is null, "--until needs --trace FILE");
        var nodes = call.Get(Nodes) ?? 0;
        return call.Get(Attacker) is { } adversary ? Workload.Attack(nodes, adversary, call.Get(Steps) ?? 0) : Workload.Growth(nodes);
    }

    private static void Show(Report report, List<ReportFile> files)
    {
        Output.Line(report.Scope);
        foreach (var table in ResultTable.Of(report))
        {
            Output.Line(table.Title);
            Output.Table(
                ["Kind", .. table.Columns.Select(Header)],
                report.Kinds.Select((kind, row) => (object[])[kind.Name, .. table.Columns.Select(column => Cell(column.Cells[row]))]));
        }

        Output.Line("* marks the best of a column: the highest for ↑, and the lowest for ↓.");
        foreach (var line in report.Findings.Concat(report.Violations).Concat(files.Select(file => $"Wrote {file.Name}")))
        {
            Output.Line(line);
        }

        static string Header(ResultTable.Column column) =>
            column.Header + column.Better switch { Better.Higher => " ↑", Better.Lower => " ↓", _ => "" };

        static string Cell(ResultTable.Cell cell) => cell.IsBest ? $"{cell.Text} *" : cell.Text;
    }

    private static Option<int?> Count(string name, string description, int most) =>
        new Option<int?>(name) { Description = description, HelpName = "n" }.Between(1, most);

    private static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw OverlayException.BadInput(otherwise);
        }
    }
}
