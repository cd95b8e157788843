using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Protocols.Tests.Baselines;

/// <summary>The costs that DEX's section 3 charges its baselines with, as counted here.</summary>
public sealed class BaselineTests
{
    private const int Nodes = 200;

    [Fact]
    public void Flooding_reaches_every_node_on_every_step_in_few_rounds()
    {
        var steps = Steps(Start("flooding"), Change.Join("new"), Change.Leave("n5"), Change.Crash("n1"));

        Assert.All(steps, step => Assert.InRange(step.Messages, Nodes - 1, 8 * Nodes));
        Assert.All(steps, step => Assert.InRange(step.Rounds, 1, 5 * Math.Log2(Nodes)));
    }

    [Fact]
    public void Flooding_changes_a_few_links_except_where_the_size_crosses_a_power_of_two()
    {
        var steps = Steps(Start("flooding", 255), Change.Join("last"), Change.Join("over"));

        Assert.InRange(steps[0].EdgeChanges, 1, 10);
        Assert.InRange(steps[1].EdgeChanges, 256, 4 * 256);
    }

    [Fact]
    public void Global_knowledge_is_cheap_until_its_keeper_departs_and_then_takes_a_round_for_each_node()
    {
        var simulator = Start("global-knowledge");

        var ordinary = Steps(simulator, Change.Join("new"), Change.Leave("n5"), Change.Crash("n9"));
        var keepers = Steps(simulator, Change.Crash(Keeper())).Concat(Steps(simulator, Change.Leave(Keeper())));

        Assert.All(ordinary, step => Assert.InRange(step.Messages, 1, 30));
        Assert.All(keepers, step => Assert.InRange(step.Rounds, step.Nodes, step.Nodes + 5));
        Assert.Empty(simulator.Check());

        string Keeper() => simulator.Roster.Members.Single(node => node.Id.Coordinator == simulator.View().Coordinators[0].Id).Name;
    }

    [Theory]
    [InlineData("flooding")]
    [InlineData("global-knowledge")]
    public void The_recomputed_graph_keeps_the_gap_of_a_p_cycle_and_a_constant_degree(string kind)
    {
        var simulator = Start(kind, 0);
        foreach (var nodes in (int[])[3, 16, 17, 100, 128, 129, 257])
        {
            simulator.GrowTo(nodes);
            var shape = Shape.Of(simulator.Protocol, simulator.View());

            Assert.InRange(shape.Gap, 0.02, 2);
            Assert.InRange(shape.MaxDegree, 2, 12);
        }
    }

    [Theory]
    [InlineData(2)]
    [InlineData(4)]
    public void Law_Siu_has_nearly_the_gap_of_a_random_regular_graph_even_through_one_contact(int cycles)
    {
        var simulator = new Simulator(Blueprint.Parse("law-siu", $"cycles={cycles}"), seed: 1);
        simulator.AttackUntil("hub", 600, seed: 1);

        var ramanujan = 1 - (Math.Sqrt((2 * cycles) - 1) / cycles);

        Assert.InRange(Spectrum.Of(simulator.Protocol, simulator.View()).Gap, 0.85 * ramanujan, 1.15 * ramanujan);
    }

    [Fact]
    public void Law_Siu_joins_in_logarithmic_time_and_departs_in_constant_time()
    {
        const int Cycles = 4, Walk = 2 * 8;

        var steps = Steps(Start("law-siu"), Change.Join("new"), Change.Leave("n5"), Change.Crash("n9"));

        Assert.Equal(1 + (Cycles * (1 + Walk + 3)), steps[0].Messages);
        Assert.Equal([Walk + 4, 2, 4], steps.Select(step => step.Rounds));
        Assert.All(steps, step => Assert.InRange(step.EdgeChanges, 1, 3 * Cycles));
    }

    private static Simulator Start(string kind, int nodes = Nodes)
    {
        var simulator = new Simulator(Blueprint.Parse(kind), seed: 1);
        simulator.GrowTo(nodes);
        return simulator;
    }

    private static List<StepReport> Steps(Simulator simulator, params Change[] changes)
    {
        var steps = new List<StepReport>();
        simulator.Sequencer.StepEnded += steps.Add;
        Array.ForEach(changes, change => simulator.Apply(change));
        simulator.Sequencer.StepEnded -= steps.Add;
        return steps;
    }
}
