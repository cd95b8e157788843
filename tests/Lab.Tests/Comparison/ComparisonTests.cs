using System.Globalization;
using System.Text;
using System.Xml.Linq;
using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Comparison;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Traces;

namespace OrleansOverlay.Lab.Tests.Comparison;

public sealed class ComparisonTests
{
    private static readonly Replay Churn = new(
        [
            [Change.Join("a"), Change.Join("b"), Change.Join("c")],
            [Change.Crash("b")],
            [Change.Leave("a"), Change.Leave("c")],
        ],
        6, 0);

    public static TheoryData<string> EveryKind => Tests.EveryKind.Suite.Defaults;

    [Theory]
    [MemberData(nameof(EveryKind))]
    public void No_number_of_readings_changes_a_run_and_it_ends_with_the_graph_that_the_simulator_makes(string kind)
    {
        var (blueprint, workload) = (Blueprint.Parse(kind), Workload.Attack(16, "cut", 12));
        var (simulator, steps) = (new Simulator(blueprint, 7), new List<StepReport>());
        simulator.GrowTo(16);
        simulator.Sequencer.StepEnded += steps.Add;
        simulator.Attack("cut", 12, seed: 7);
        simulator.Rest();

        var seldom = Run.Of(new Simulator(blueprint, 7), workload, readings: 2);
        var often = Run.Of(new Simulator(blueprint, 7), workload, readings: 6);

        Assert.Equal(steps, seldom.Steps);
        Assert.Equal(steps, often.Steps);
        Assert.Equal([2, 4, 6, 8, 10, 12], often.Readings.Select(reading => reading.At));
        Assert.Equal((seldom.Readings[0].Gap, seldom.Readings[0].Hops), (often.Readings[2].Gap, often.Readings[2].Hops));
        Assert.Equal(Spectrum.Of(simulator.Protocol, simulator.View()).Gap, often.Readings[^1].Gap!.Value, tolerance: 1e-8);
    }

    [Fact]
    public void A_kind_that_takes_a_batch_in_one_step_is_charged_for_each_event()
    {
        var joins = Enumerable.Range(0, 200).Select(node => Change.Join($"{node}")).ToArray();
        var report = Report.Compare(["dex", "law-siu"], Workload.Trace("one batch", new Replay([joins], 200, 0)));

        var (dex, lawSiu) = (report.Kinds[0], report.Kinds[1]);

        Assert.Equal((200, 200, 200), (dex.Totals.Events, lawSiu.Totals.Events, lawSiu.Totals.Steps));
        Assert.InRange(dex.Totals.Steps, 1, 20);
        Assert.Equal(dex.Runs[0].Steps.Sum(step => step.Messages) / 200.0, dex[Figure.Messages]!.Value.Mean);
    }

    [Fact]
    public void The_ticks_that_finish_a_rebuild_are_charged_to_the_churn_that_began_it()
    {
        var simulator = new Simulator(Blueprint.Parse("dex"), 1);
        var messages = 0L;
        simulator.Sequencer.StepEnded += step => messages += step.Messages;
        while (simulator.Roster.Count < 50 || !simulator.Sequencer.HasUnfinishedWork)
        {
            simulator.GrowTo(simulator.Roster.Count + 1);
        }

        simulator.Rest();

        var totals = Report.Compare(["dex"], Workload.Growth(simulator.Roster.Count), readings: 1).Kinds[0].Totals;

        Assert.Equal((messages, true), (totals.Messages, totals.Ticks > 0));
    }

    [Fact]
    public void Under_attack_only_the_adversarys_moves_count_even_if_it_ends_early()
    {
        var run = Run.Of(new Simulator(Blueprint.Parse("skip-graph"), 1), Workload.Attack(20, "shrink", 1000), readings: 60);

        Assert.Equal(20, run.Totals.Steps);
        Assert.Equal((20, 0), (run.Readings[^1].At, run.Readings[^1].Nodes));
    }

    [Fact]
    public void Several_seeds_give_the_mean_of_the_single_runs_with_Students_interval()
    {
        var workload = Workload.Attack(30, "random", 20);
        var gaps = Enumerable.Range(5, 3).Select(seed => (double)Json(seeds: 1, seed)["lowestGap"]!).ToList();
        var half = 4.302653 * Math.Sqrt(gaps.Sum(gap => Math.Pow(gap - gaps.Average(), 2)) / 2 / 3);

        var kind = Json(seeds: 3, seed: 5);

        Assert.Distinct(gaps);
        Assert.Equal(gaps, kind["runs"]!.AsArray().Select(run => (double)run!["lowestGap"]!));
        Assert.Equal(gaps.Average(), (double)kind["lowestGap"]!, tolerance: 1e-9);
        Assert.Equal(gaps.Average() - half, (double)kind["intervals"]!["lowestGap"]!["low"]!, tolerance: 1e-6);
        Assert.Equal(gaps.Average() + half, (double)kind["intervals"]!["lowestGap"]!["high"]!, tolerance: 1e-6);

        System.Text.Json.Nodes.JsonNode Json(int seeds, int seed) =>
            Report.Compare(["law-siu"], workload, seeds, seed, readings: 4).ToJson()["kinds"]![0]!;
    }

    [Fact]
    public void The_page_opens_with_the_winner_and_what_the_adversary_did_and_marks_each_columns_best()
    {
        var report = Report.Compare(["law-siu", "dex"], Workload.Attack(96, "sieve", 110), seeds: 3, readings: 5);
        var fewest = report.Kinds.Select(kind => kind.Runs.Average(run => run.Steps.Min(step => step.Nodes))).ToList();

        var page = XDocument.Parse(report.ToHtml());

        var findings = page.Descendants("ul").First().Elements().Select(item => item.Value).ToList();
        Assert.Contains(findings, line => line.StartsWith("law-siu changed the fewest links", StringComparison.Ordinal));
        Assert.Contains(findings, line => line.Contains("removes those that tie two sides", StringComparison.Ordinal));
        Assert.Equal(
            $"From 96 nodes, the adversary left as few as {fewest[0]:0} in law-siu and {fewest[1]:0} in dex. "
            + "So the kinds were not measured at one size.",
            findings[^1]);
        Assert.Equal(["law-siu"], BestOf("Highest degreelower is better"));
        Assert.Empty(BestOf("Fewest nodes"));
        var widest = report.Kinds.MaxBy(kind => kind[Figure.LowestGap]!.Value.Mean)!.Name;
        Assert.Equal([widest], BestOf("Lowest gaphigher is better"));
        Assert.StartsWith(widest, findings[0], StringComparison.Ordinal);
        Assert.Contains("<polygon", PlotsOf(page)[0], StringComparison.Ordinal);

        IEnumerable<string> BestOf(string header)
        {
            var top = page.Descendants("th").Single(cell => cell.Value == header);
            var rows = top.Ancestors("table").Descendants("tbody").Elements().Select(row => row.Elements().ToList());
            return rows.Where(row => (string?)row[top.ElementsBeforeSelf().Count()].Attribute("class") == "best")
                .Select(row => row[0].Value);
        }
    }

    [Fact]
    public void No_winner_is_named_where_the_runs_do_not_tell_two_kinds_apart()
    {
        // The two differ only in how they route.
        var report = Report.Compare(["skip-graph", "skip-graph:routing=non"], Workload.Growth(30), seeds: 3, readings: 2);

        Assert.EndsWith("these runs do not tell them apart.", report.Findings[0], StringComparison.Ordinal);
    }

    [Fact]
    public void An_adversary_of_ones_own_enters_a_comparison_with_each_runs_seed()
    {
        List<int> seeds = [];
        var workload = Workload.Attack(20, "eldest", 5, (target, seed) =>
        {
            seeds.Add(seed);
            return new Shrinker(target, seed);
        });

        var report = Report.Compare(["dex", "chord"], workload, seeds: 2, seed: 8, readings: 1);

        Assert.Equal([8, 9, 8, 9], seeds);
        Assert.All(report.Kinds, kind => Assert.Equal(15, kind[Figure.FinalNodes]!.Value.Mean));
    }

    [Fact]
    public void A_graph_that_has_split_is_measured_to_the_end()
    {
        var blueprint = new Blueprint("pairs", new Dictionary<string, string>());

        var run = Run.Of(new Simulator(blueprint, new Pairs(), 1), Workload.Growth(6), readings: 3);

        Assert.Empty(run.Violations);
        Assert.Equal([(2, 1, 2), (0, 2, 2), (0, 3, 2)], run.Readings.Select(
            reading => ((int)Math.Round(reading.Gap!.Value), reading.Pieces, reading.LargestPiece)));
    }

    [Fact]
    public void The_rows_of_the_table_add_up_to_the_totals()
    {
        var report = Report.Compare(["dex", "chord"], Workload.Attack(30, "mass", 12), seeds: 2, readings: 3);
        using var text = new StringWriter(CultureInfo.InvariantCulture);

        report.WriteCsv(text);

        var lines = text.ToString().TrimEnd().Split('\n').Select(line => line.Split(',')).ToList();
        var rows = lines.Skip(1).Select(cells => lines[0].Zip(cells).ToDictionary()).ToLookup(row => row["kind"]);
        foreach (var kind in report.ToJson()["kinds"]!.AsArray())
        {
            var own = rows[(string)kind!["name"]!].ToList();
            Assert.All(["events", "messages", "rounds", "edgeChanges", "censuses"], column => Assert.Equal(
                (long)kind["totals"]![column]!, own.Sum(row => long.Parse(row[column], CultureInfo.InvariantCulture))));
            Assert.Equal(["1", "1", "1", "2", "2", "2"], own.Where(row => row["metropolisGap"] != "").Select(row => row["seed"]));
        }
    }

    [Fact]
    public void A_kind_is_named_by_the_settings_that_are_not_its_defaults() => Assert.Equal(
        "skip-graph alphabet=4", Report.Compare(["Skip-Graph:routing=greedy, alphabet=4"], Workload.Growth(2)).Kinds[0].Name);

    [Fact]
    public void The_report_loads_nothing_and_keeps_a_files_name_as_text()
    {
        var report = Report.Compare(["skip-graph", "law-siu"], Workload.Trace("<script>\u0007\uFFFF</script>.csv", Churn));

        var page = XDocument.Parse(report.ToHtml());

        Assert.Empty(page.Descendants("script"));
        Assert.Contains("<script>  </script>.csv", page.Descendants("p").First().Value, StringComparison.Ordinal);
        Assert.Equal(["skip-graph", "law-siu"], page.Descendants("tbody").First().Descendants("th").Select(cell => cell.Value));
        var plots = PlotsOf(page);
        Assert.Equal(7, plots.Count(plot => plot.Contains("skip-graph", StringComparison.Ordinal)));

        // A baseline routes no lookups, so the plot of hops leaves it out.
        Assert.Equal(6, plots.Count(plot => plot.Contains("law-siu", StringComparison.Ordinal)));
    }

    private static List<string> PlotsOf(XDocument page) =>
    [
        .. from source in page.Descendants().Attributes()
           where source.Name.LocalName is "src" or "href"
           select Encoding.UTF8.GetString(Convert.FromBase64String(source.Value["data:image/svg+xml;base64,".Length..])),
    ];

    private sealed class Shrinker(IAttackTarget target, int seed) : Adversary(target, seed)
    {
        protected override ValueTask<bool> WantsToGrow() => new(false);
    }

    /// <summary>Links the first node to the second, the third to the fourth, and so on.</summary>
    private sealed class Pairs : Protocol
    {
        public override bool HasKeySpace => false;

        public override Node CreateNode(Identity identity, NodeState? restored) => new Partner(identity);

        public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random) =>
            throw new NotSupportedException();

        public override IEnumerable<string> Check(OverlayView view) => [];
    }

    private sealed class Partner(Identity identity) : Node(identity)
    {
        public override NodeState State => new Partnered(Id with { Serial = Id.Serial + (Id.Serial % 2 == 1 ? 1 : -1) });

        protected override void Handle(NodeId from, Message message, IContext context)
        {
        }
    }

    private sealed record Partnered(NodeId Other) : NodeState
    {
        public override IReadOnlyList<NodeId> Neighbors() => [Other];
    }
}
