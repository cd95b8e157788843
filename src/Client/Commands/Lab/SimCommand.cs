using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Lab.Snapshots;
using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Client.Commands;

/// <summary>The options of <c>overlay sim</c>, and the run that they describe.</summary>
internal static class SimCommand
{
    private const int MaxNodes = 10_000_000;
    private const int MaxSteps = 100_000_000;

    private static readonly Option<string> Kind = new("--kind")
    {
        Description = "The kind of overlay; see 'overlay kinds'",
        Required = true,
    };

    private static readonly Option<string[]> Settings = new("--set") { Description = "A setting of the kind", HelpName = "key=value" };
    private static readonly Option<int> Seed = new("--seed") { Description = "Fixes the whole run", DefaultValueFactory = _ => 1 };

    private static readonly Option<string> TraceFile = new("--trace")
    {
        Description = "Replay this churn trace; - is standard input",
        HelpName = "file",
    };

    private static readonly Option<string> Until = new("--until")
    {
        Description = "The last time of the trace to apply",
        HelpName = "time",
    };

    private static readonly Option<int?> Nodes = Count("--nodes", "Grow to this many nodes, one join at a time", 0, MaxNodes);

    private static readonly Option<string> Attacker = new("--adversary")
    {
        Description = $"Then let it play: {string.Join(", ", Adversary.Names)}",
    };

    private static readonly Option<int?> Steps = Count("--steps", "How many moves the adversary makes", 0, MaxSteps);
    private static readonly Option<int?> LookupCount = Count("--lookups", "Route this many random lookups at the end", 0, MaxSteps);

    private static readonly Option<string> Export = new("--export")
    {
        Description = "Write the last snapshot here: as .graphml, .dot, .edges, .csv or .svg, and otherwise JSON",
        HelpName = "file",
    };

    private static readonly Option<string> Snapshots = new("--snapshots")
    {
        Description = "Write snapshots into this folder",
        HelpName = "dir",
    };

    private static readonly Option<int?> Every = Count("--every", "Steps from one snapshot to the next. Default: 1", 1, MaxSteps);
    private static readonly Option<int?> CheckEvery = Count(
        "--check-every", $"Steps between checks of the invariants. Default: 1 up to {Inspector.SmallOverlay} nodes, then more",
        1, MaxSteps);

    private static readonly Option<bool> Play = new("--play")
    {
        Description = $"Then read one move a line, and answer each with a line of JSON: {SimPlay.Moves}",
    };

    private static readonly Option<bool> NoRest = new("--no-rest")
    {
        Description = "Leave a rebuild that is under way at the end unfinished",
    };

    public static Command Create() => FileFlags.Trace.AddTo(new Command("sim", "Run an overlay in the simulator, with no cluster")
    {
        Kind, Settings, Seed, TraceFile, Until, Nodes, Attacker, Steps, Play, LookupCount, Export, Snapshots, Every,
        CheckEvery, NoRest,
    }).Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        Require(call.Get(Nodes) is null != call.Get(TraceFile) is null, "give either --nodes N or --trace FILE");
        Require(call.Get(Until) is null || call.Get(TraceFile) is not null, "--until needs --trace FILE");
        Require(call.Get(Attacker) is null == call.Get(Steps) is null, "--adversary and --steps go together");
        Require(call.Get(Every) is null || call.Get(Snapshots) is not null, "--every needs --snapshots DIR");
        Require(!call.Get(Play) || call.Get(TraceFile) != "-", "--play reads its moves from standard input, so the trace cannot be there");
        var adversary = call.Get(Attacker) is { } name ? Adversary.CheckName(name) : null;
        var simulator = new Simulator(Blueprint.Parse(call.Required(Kind), call.Get(Settings) ?? []), call.Get(Seed));
        Require(call.Get(LookupCount) is null or 0 || simulator.Protocol.HasKeySpace, $"{simulator.Blueprint.Kind} has no keys to look up");
        var replay = call.Get(TraceFile) is { } path ? FileFlags.Trace.Read(call, path, Trace.Read).Plan(call.Get(Until)) : null;

        var run = new SimRun(simulator, call.Get(CheckEvery), call.Cancellation);
        if (call.Get(Snapshots) is { } folder)
        {
            run.WriteSnapshots(folder, call.Get(Every) ?? 1);
        }

        var export = call.Get(Export) is { } file ? new ExportFile(file) : null;
        await (replay is null ? run.Grow(call.Get(Nodes) ?? 0) : run.Replay(replay));
        if (adversary is not null)
        {
            await run.Attack(adversary, call.Get(Steps) ?? 0, call.Get(Seed));
        }

        var refused = call.Get(Play) ? await run.Play(Console.In) : 0;
        var report = await run.Finish(call.Get(Seed), rest: !call.Get(NoRest), call.Get(LookupCount) ?? 0);
        export?.Write(Snapshot.Of(simulator));
        var exit = report.Violations.Count == 0 ? Exit.Done : Exit.No;
        if (!call.Get(Play))
        {
            return call.Output.Result(report, report.Show, exit);
        }

        SimPlay.Answer(report);
        return refused > 0 && exit == Exit.Done
            ? Exit.Fail(Exit.BadInput, $"refused {Output.Count(refused, "move")}; the answer to each says why")
            : exit;
    }

    private static Option<int?> Count(string name, string description, int least, int most) =>
        new Option<int?>(name) { Description = description, HelpName = "n" }.Between(least, most);

    private static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw OverlayException.BadInput(otherwise);
        }
    }
}
