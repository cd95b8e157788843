namespace OrleansOverlay.Lab.Tests.Hosting;

public sealed class PeriodicTickTests
{
    [Fact]
    public void In_the_simulator_a_tick_follows_each_tenth_of_the_nodes_and_counts_every_message()
    {
        var simulator = new Simulator(Blueprint.Parse("hyparview"), seed: 1);
        simulator.GrowTo(100);
        simulator.Tick();
        var (steps, delivered) = (new List<StepReport>(), 0L);
        simulator.Sequencer.StepEnded += steps.Add;
        simulator.Delivered += _ => delivered++;

        for (var node = 1; node <= 15; node++)
        {
            simulator.Apply(Change.Join($"new{node}"));
            simulator.Apply(Change.Leave($"n{node}"));
        }

        var ticks = steps.Index().Where(step => step.Item.Kind == StepKind.Tick).ToList();
        Assert.Equal([10, 21, 32], ticks.Select(tick => tick.Index));
        Assert.All(ticks, tick => Assert.InRange(tick.Item.Messages, 7 * 100, long.MaxValue));
        Assert.Equal(delivered, steps.Sum(step => step.Messages));
    }

    [Theory]
    [InlineData("hyparview", 3)]
    [InlineData("law-siu", 0)]
    public void On_silos_a_kind_that_asks_gets_its_ticks_also_under_a_new_sequencer(string kind, int expected)
    {
        var cluster = SimulatedHosts.Of(kind);
        var steps = new List<StepReport>();
        cluster.StepEnded += steps.Add;
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 3, nodes: 30);
            for (var deaths = 0; deaths <= 1; deaths++)
            {
                steps.Clear();
                await cluster.Operator.Sleep(TimeSpan.FromSeconds(35));

                var ticks = steps.FindAll(step => step.Kind == StepKind.Tick);
                Assert.Equal(expected, ticks.Count);
                Assert.All(ticks, tick => Assert.InRange(tick.Messages, 3 * tick.Nodes, long.MaxValue));
                cluster.Kill(cluster.Leader);
                await cluster.Whole();
            }
        });
    }
}
