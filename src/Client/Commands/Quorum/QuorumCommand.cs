using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Client.Commands;

/// <summary><c>overlay quorum</c>: picks, probes and draws a quorum of Paths or Dynamic Paths, simulated or live.</summary>
internal static class QuorumCommand
{
    private const int MaxNodes = 100_000;
    private const double DefaultPatience = 5;

    private static readonly Dictionary<string, Probing> Ways = new()
    {
        ["adaptive"] = Probing.Adaptive,
        ["non-adaptive"] = Probing.NonAdaptive,
        ["lines"] = Probing.Lines,
    };

    private static readonly Option<int?> Order = Count("--order", "Use the Paths grid of this order, with no cluster", 1, Paths.MaxOrder);
    private static readonly Option<int?> Nodes = Count(
        "--nodes", "Use a simulated voronoi overlay of this size, with no cluster", 1, MaxNodes);
    private static readonly Option<string[]> Settings =
        new("--set") { Description = "With --nodes: a setting of voronoi", HelpName = "key=value" };
    private static readonly Option<int?> Churn =
        Count("--churn", "With --nodes: first hold a quorum named 'earlier' through this many joins, leaves and crashes", 0, MaxNodes);

    private static readonly Option<string> Way =
        new Option<string>("--probing") { Description = "How to search", DefaultValueFactory = _ => "adaptive" }
            .AcceptOnlyFromAmong([.. Ways.Keys]);

    private static readonly Option<int?> StripRows =
        Count("--strip-rows", "With --probing non-adaptive: the width of a strip. Default: log₂ n", 1, MaxNodes);

    private static readonly Option<double?> Fail =
        new Option<double?>("--fail") { Description = "Treat each node as failed with this probability", HelpName = "p" }.Between(0, 1);

    private static readonly Option<string[]> Down = new("--down") { Description = "Treat this node as failed", HelpName = "id" };
    private static readonly Option<bool> WorstCase =
        new("--worst-case") { Description = "With --order: leave one quorum alive, well hidden" };
    private static readonly Option<string> Hold = Name("--hold", "On a cluster: have the members remember the quorum through churn");
    private static readonly Option<string> Release = Name(
        "--release", "On a cluster: have a held quorum's members forget it, and pick none");
    private static readonly Option<double?> Patience = new Option<double?>("--patience")
    {
        Description = $"On a cluster: how long a node has to answer a probe. Default: {DefaultPatience}",
        HelpName = "seconds",
    }.Between(0.01, 60);

    private static readonly Option<int?> Seed = new("--seed") { Description = "Fixes the random choices. Default: a new one each time" };
    private static readonly Option<string> Svg = new("--svg") { Description = "Draw the search into this file", HelpName = "file" };

    public static Command Create() => new Command("quorum", "Find a quorum of live nodes in a paths or voronoi overlay, or on a bare grid")
    {
        Order, Nodes, Settings, Churn, Way, StripRows, Fail, Down, WorstCase, Hold, Release, Patience, Seed, Svg,
    }.Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        CheckOptions(call);
        var seed = call.Get(Seed) ?? Random.Shared.Next();
        if (call.Get(Order) is { } order)
        {
            return Show(call, (await Search(call, new Paths(order), seed)).Report());
        }

        if (call.Get(Nodes) is { } nodes)
        {
            return Show(call, (await Search(call, await Simulate(call, nodes, seed), seed)).Report());
        }

        return await Connection.WithOverlay(call, overlay => OnCluster(call, new LiveQuorums(overlay, call.Cancellation), seed));
    }

    private static void CheckOptions(Invocation call)
    {
        var (isGrid, isSimulated) = (call.Get(Order) is not null, call.Get(Nodes) is not null);
        var hasFailures = call.Get(Fail) is not null || call.Get(Down) is [_, ..];
        (bool Wrong, string Advice)[] rules =
        [
            (isGrid && isSimulated, "give --order or --nodes, not both"),
            (!isSimulated && (call.Get(Churn) is not null || call.Get(Settings) is [_, ..]), "--churn and --set need --nodes N"),
            (call.Get(WorstCase) && (!isGrid || hasFailures), "--worst-case needs --order N, and neither --fail nor --down"),
            (call.Get(StripRows) is not null && Ways[call.Required(Way)] != Probing.NonAdaptive,
                "--strip-rows needs --probing non-adaptive"),
            ((isGrid || isSimulated) && (call.Get(Hold) ?? call.Get(Release)) is not null,
                "--hold and --release act on a cluster; in the simulator, use --churn N"),
            ((isGrid || isSimulated) && call.Get(Patience) is not null, "--patience is for the probes of a cluster's nodes"),
            (call.Get(Release) is not null && (hasFailures || (call.Get(Hold) ?? call.Get(Svg)) is not null),
                "--release picks no quorum, so it takes none of --hold, --svg, --fail and --down"),
        ];
        if (Array.Find(rules, rule => rule.Wrong) is { Wrong: true } broken)
        {
            throw OverlayException.BadInput(broken.Advice);
        }
    }

    private static Task<DynamicPaths> Simulate(Invocation call, int nodes, int seed) => Output.WithProgress("Simulating", async progress =>
    {
        var simulator = new Simulator(Blueprint.Parse("voronoi", call.Get(Settings) ?? []), seed);
        simulator.Sequencer.StepEnded += step =>
        {
            call.Cancellation.ThrowIfCancellationRequested();
            progress((double)step.Number / (nodes + (call.Get(Churn) ?? 0)));
        };
        simulator.GrowTo(nodes);
        if (call.Get(Churn) is { } steps)
        {
            var before = new DynamicPaths(simulator.View());
            var summons = before.Hold("earlier", before.Find(Probing.Adaptive, _ => true, simulator.Random).Quorum!);
            simulator.Send(summons.Member, summons.Message);
            await Adversary.Create("random", simulator.AsTarget(), simulator.Random.Next()).Play(steps);
            simulator.GrowTo(1);
        }

        var system = new DynamicPaths(simulator.View());
        if (call.Get(Churn) is not null && system.Held.Count == 0)
        {
            Output.Note("The quorum 'earlier' was lost: the overlay was so small that one node was all of it, and that node went.");
        }

        return system;
    });

    private static async Task<int> OnCluster(Invocation call, LiveQuorums live, int seed)
    {
        if (live.IsGrid && (call.Get(Hold) ?? call.Get(Release)) is not null)
        {
            throw OverlayException.BadInput("only Dynamic Paths keeps a quorum through churn; use an overlay of kind voronoi");
        }

        if (call.Get(Release) is { } released)
        {
            var members = await live.Release(released);
            return call.Output.Result(new { released, members }, $"Released '{released}' from {Output.Count(members, "node")}.");
        }

        var (system, probe) = await live.Open(TimeSpan.FromSeconds(call.Get(Patience) ?? DefaultPatience));
        var search = await Search(call, system, seed, probe);
        if (call.Get(Hold) is { } name && search.Result.Quorum is { } quorum)
        {
            await live.Hold(name, ((DynamicPaths)system).Hold(name, quorum));
            return Show(call, search.Report() with { HeldAs = name });
        }

        return Show(call, search.Report());
    }

    /// <param name="probe">Sends a live node a message; null where there are no live nodes.</param>
    private static async Task<QuorumSearch> Search(Invocation call, QuorumSystem system, int seed, Func<int, Task<bool>>? probe = null)
    {
        // Not the simulator's stream again, or failures would follow the nodes' sites.
        var random = new Random(new Random(seed).Next());
        var failed = call.Get(WorstCase)
            ? Failures.WorstCase((Paths)system, random)
            : Failures.AtRandom(system, call.Get(Fail) ?? 0, random);
        var elements = Enumerable.Range(0, system.Count).ToDictionary(system.NameOf);
        failed.UnionWith((call.Get(Down) ?? []).Select(name => elements.TryGetValue(name, out var element)
            ? element
            : throw new OverlayException(Refusal.NotFound, $"there is no node '{name}'")));

        var way = call.Required(Way);
        var result = await system.FindAsync(
            Ways[way], async element => !failed.Contains(element) && (probe is null || await probe(element)), random, call.Get(StripRows));
        int[] silent = [.. result.Probes.Where(answer => !answer.Value && !failed.Contains(answer.Key)).Select(answer => answer.Key)];
        failed.UnionWith(silent);
        var search = new QuorumSearch(system, seed, way, failed, result, probe is null ? null : silent);
        if (call.Get(Svg) is { } file)
        {
            await File.WriteAllTextAsync(file, search.Picture());
        }

        return search;
    }

    private static int Show(Invocation call, QuorumReport report) =>
        call.Output.Result(report, report.Show, report.Found ? Exit.Done : Exit.No);

    private static Option<int?> Count(string name, string description, int least, int most) =>
        new Option<int?>(name) { Description = description, HelpName = "n" }.Between(least, most);

    private static Option<string> Name(string name, string description) => new(name) { Description = description, HelpName = "name" };
}
