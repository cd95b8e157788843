using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Cells;

namespace OrleansOverlay.Lab.Tests.Tree;

/// <summary>Sections 4 to 6 of the generic scheme, claim by claim.</summary>
public sealed class BalancingTests
{
    private static readonly string[] TreeKinds = ["tree-hypercube", "tree-de-bruijn", "tree-butterfly"];

    public static TheoryData<string> EachKind => [.. TreeKinds];

    public static MatrixTheoryData<string, string> EachAdversary => new(TreeKinds, Adversary.Names);

    [Theory]
    [MemberData(nameof(EachAdversary))]
    public async Task Deterministic_balancing_keeps_the_local_gap_at_one_against_every_adversary(string kind, string name)
    {
        var simulator = Start(kind);
        simulator.AttackUntil("hub", 120, seed: 1);
        simulator.Sequencer.StepEnded += step => Assert.InRange(step.Nodes == 0 ? 0 : Gaps(simulator).Local, 0, 1);

        await Adversary.Create(name, simulator.AsTarget(), seed: 2)
            .Play(name == "mass" ? 5 : 100, cancellation: TestContext.Current.CancellationToken);
    }

    [Theory]
    [MemberData(nameof(EachKind))]
    public void An_adversary_that_joins_at_the_deepest_node_and_crashes_the_shallowest_cannot_deepen_the_tree(string kind)
    {
        var simulator = Start(kind);
        simulator.GrowTo(1);
        for (var step = 1; simulator.Roster.Count < 256; step++)
        {
            var byDepth = simulator.View().Nodes.OrderBy(node => CellOf(node).Label.Length)
                .ThenByDescending(node => CellOf(node).Label.Bits).ToList();
            simulator.Apply(step % 4 == 0 ? Change.Crash(byDepth[0].Name) : Change.Join($"x{step}", byDepth[^1].Name));
            Assert.InRange(Gaps(simulator).Local, 0, 1);
        }

        Assert.InRange(Gaps(simulator).Highest, 1, 2 * 8);
    }

    [Fact]
    public void Without_tiers_a_butterfly_keeps_its_local_gap_and_still_grows_a_level_for_every_five_nodes()
    {
        var simulator = new Simulator(
            Blueprint.Parse("tree-butterfly"), new TreeProtocol(new Untiered(), new Balancing(Walks: true, Choices: 0)), seed: 1);
        simulator.GrowTo(1);
        for (var nodes = 2; nodes <= 61; nodes++)
        {
            simulator.Apply(Change.Join($"x{nodes}", via: "n1"));
        }

        Assert.Equal((1, 13), (Gaps(simulator).Local, Gaps(simulator).Highest));
    }

    [Theory]
    [InlineData("tree-hypercube", 2 * 10)]
    [InlineData("tree-de-bruijn", 2 * 10)]
    [InlineData("tree-butterfly", 3 * 10)]
    public void Lookups_stay_logarithmic_after_an_attack_as_in_corollary_6_1(string kind, int most)
    {
        var simulator = Start(kind);
        simulator.AttackUntil("hub", 1024, seed: 1);

        var lookups = Lookups.Run(simulator, 1000, TestContext.Current.CancellationToken);

        Assert.Empty(lookups.Failures);
        Assert.InRange(lookups.Hops.Max, 1, most);
    }

    [Theory]
    [MemberData(nameof(EachKind))]
    public void The_routers_need_no_local_gap(string kind)
    {
        var simulator = Start(kind, "balance=random", "choices=1");
        simulator.AttackUntil("random", 500, seed: 1);

        Assert.InRange(Gaps(simulator).Local, 3, 64);
        Assert.Empty(Lookups.Run(simulator, 500, TestContext.Current.CancellationToken).Failures.Concat(simulator.Check()));
    }

    [Theory]
    [InlineData("random")]
    [InlineData("combined")]
    public void Log_n_choices_keep_the_global_gap_constant_through_joins_and_departures(string balance)
    {
        var simulator = Start("tree-de-bruijn", $"balance={balance}", "choices=10");
        foreach (var nodes in (int[])[100, 1000, 300])
        {
            simulator.AttackUntil("hub", nodes, seed: nodes);

            Assert.InRange(Gaps(simulator).Global, 1, 3);
        }
    }

    [Theory]
    [InlineData("tree-hypercube", 2.2)]
    [InlineData("tree-de-bruijn", 1.2)]
    [InlineData("tree-butterfly", 1.2)]
    public void A_join_costs_about_its_degree_which_only_the_hypercube_lets_grow(string kind, double growth)
    {
        var (simulator, steps) = (Start(kind), new List<StepReport>());
        simulator.Sequencer.StepEnded += steps.Add;

        simulator.GrowTo(4096);

        Assert.InRange(steps[2048..].Average(step => step.Messages) / steps[64..128].Average(step => step.Messages), 0.8, growth);
    }

    [Theory]
    [MemberData(nameof(EachKind))]
    public void A_census_changes_at_most_two_cells_for_each_lost_node(string kind)
    {
        var simulator = Start(kind);
        simulator.GrowTo(300);
        var before = simulator.View().Nodes.ToDictionary(node => node.Name, CellOf);

        simulator.Lose(Enumerable.Range(1, 10).Select(i => $"n{i * 25}"));

        Assert.InRange(simulator.View().Nodes.Count(node => CellOf(node) != before[node.Name]), 1, 20);
    }

    [Fact]
    public void The_check_reports_a_local_gap_of_two()
    {
        var simulator = Start("tree-hypercube", "balance=random", "choices=1");
        simulator.GrowTo(100);

        var violations = Blueprint.Parse("tree-hypercube").CreateProtocol().Check(simulator.View());

        Assert.Contains(violations, violation => violation.Contains("more than a level", StringComparison.Ordinal));
    }

    private static Simulator Start(string kind, params string[] settings) => new(Blueprint.Parse(kind, settings), seed: 1);

    private static LevelGaps Gaps(Simulator simulator) => LevelGaps.Of(simulator.View());

    private static Branch CellOf(Member node) => CellProtocol<Branch>.HereOf(node)!.Cell;

    /// <summary>The butterfly exactly as the text balances it.</summary>
    private sealed class Untiered : ICommutativeFamily
    {
        private readonly ButterflyFamily butterfly = new();

        public IEnumerable<Label> Neighbors(Label vertex) => butterfly.Neighbors(vertex);

        public Label Next(Label vertex, ulong target) => butterfly.Next(vertex, target);

        public int ChildBits(Label vertex) => butterfly.ChildBits(vertex);
    }
}
