using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Comparison;
using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Client.Commands;

internal static class CompareCommand
{
    private const int MaxNodes = 1_000_000;
    private const int MaxSteps = 10_000_000;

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
        "--readings", $"How often to measure and check each graph. Default: {Showing.DefaultReadings}", 2000);
    private static readonly Option<int> Seed = new("--seed") { Description = "Fixes the whole run", DefaultValueFactory = _ => 1 };
    private static readonly Option<string> Page =
        new("--out") { Description = "The report", HelpName = "file", DefaultValueFactory = _ => "comparison.html" };

    public static Command Create() => FileFlags.Trace.AddTo(
        new Command("compare", "Simulate several kinds on the same churn, and write an HTML report")
        {
            Kinds, TraceFile, Until, Nodes, Attacker, Steps, Readings, Seed, Page,
        }).Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        var blueprints = call.Required(Kinds).Select(Showing.Parse).DistinctBy(blueprint => blueprint.ToString()).ToList();
        var (page, seed, readings) = (call.Required(Page), call.Get(Seed), call.Get(Readings) ?? Showing.DefaultReadings);
        Require(blueprints.Count <= Report.MaxKinds, $"a report has room for {Report.MaxKinds} kinds, not {blueprints.Count}");
        Require(page is not ("" or "-") && !Directory.Exists(page), $"'{page}' is not a file's name; give one such as comparison.html");
        Require(Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(page))), $"the folder of '{page}' does not exist; make it first");
        Require(
            call.Get(TraceFile) is not { Length: > 0 } trace || Path.GetFullPath(trace) != Path.GetFullPath(page),
            "--out would overwrite the trace");
        var workload = WorkloadOf(call);

        List<Showing> showings = [];
        foreach (var blueprint in blueprints)
        {
            showings.Add(await Output.WithProgress(blueprint.Kind, progress => Task.FromResult(
                Showing.Run(blueprint, workload, seed, readings, done =>
                {
                    call.Cancellation.ThrowIfCancellationRequested();
                    progress(done);
                }))));
        }

        var report = new Report(workload, seed, showings);
        await File.WriteAllTextAsync(page, report.ToHtml());
        var document = new { Workload = workload.Description, Seed = seed, Report = page, Kinds = showings };
        return call.Output.Result(document, () => Show(report, page), report.Violations.Any() ? Exit.No : Exit.Done);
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

    private static void Show(Report report, string page)
    {
        Output.Table([.. Report.Headers], report.Rows);
        foreach (var line in (string[])[report.Legend, .. report.Violations, $"Wrote {page}"])
        {
            Output.Line(line);
        }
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
