namespace OrleansOverlay.Lab.Tests.Interval;

public sealed class RingChurnTests
{
    [Theory]
    [InlineData("distance-halving")]
    public void Links_equal_their_definition_after_every_step(string kind)
    {
        var simulator = new Simulator(Blueprint.Parse(kind), 1);
        simulator.Sequencer.StepEnded += _ => Assert.Empty(simulator.Check());
        simulator.GrowTo(100);
        while (simulator.Roster.Count > 0)
        {
            var name = simulator.Roster.Members[simulator.Random.Next(simulator.Roster.Count)].Name;
            simulator.Apply(simulator.Random.Next(2) == 0 ? Change.Leave(name) : Change.Crash(name));
        }

        Assert.Equal(0, simulator.Censuses);
    }
}
