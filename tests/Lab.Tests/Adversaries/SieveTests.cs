using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Lab.Tests.Adversaries;

public sealed class SieveTests
{
    [Theory]
    [InlineData("law-siu", 0.02)]
    [InlineData("skip-graph", 0.03)]
    public Task The_sieve_breaks_an_overlay_that_expands_by_chance(string kind, double gap) => Breaks(kind, 2000, gap);

    [Theory]
    [InlineData("law-siu", 0.02)]
    [InlineData("skip-graph", 0.03)]
    [Trait("Size", "Sweep")]
    public Task It_does_so_from_8000_nodes_and_leaves_at_least_500(string kind, double gap) => Breaks(kind, 8000, gap);

    [Fact]
    public async Task It_starts_afresh_after_a_census_has_redrawn_the_cycles()
    {
        var (simulator, sieve) = Sieved("law-siu", 1200);
        await sieve.Play(100, cancellation: TestContext.Current.CancellationToken);

        simulator.Lose(simulator.Roster.Members[0].Name);
        await sieve.Play(1300, cancellation: TestContext.Current.CancellationToken);

        Assert.InRange(GapOf(simulator), 0, 0.05);
    }

    [Theory]
    [InlineData("preset=scatter")]
    [InlineData("preset=paper")]
    public async Task It_narrows_the_gap_of_DEX_but_never_below_that_of_its_cycle(string preset)
    {
        var (simulator, sieve) = Sieved("dex", 200, preset);
        var (p, before) = ((int)simulator.Sequencer.Gauges["p"], GapOf(simulator));
        var floor = Spectrum.Of(VertexCut.CycleOf((DexProtocol)simulator.Protocol, p)).Gap;

        for (var reading = 0; reading < 50; reading++)
        {
            await sieve.Play(20, cancellation: TestContext.Current.CancellationToken);
            Assert.InRange(GapOf(simulator), floor, 1);
        }

        Assert.InRange(GapOf(simulator), floor, 0.8 * before);
        Assert.Equal(p, simulator.Sequencer.Gauges["p"]);
    }

    private static async Task Breaks(string kind, int nodes, double gap)
    {
        var (simulator, sieve) = Sieved(kind, nodes);
        var fewest = nodes;
        simulator.Sequencer.StepEnded += step => fewest = Math.Min(fewest, step.Nodes);
        Assert.InRange(GapOf(simulator), 0.1, 1);

        await sieve.Play(nodes, cancellation: TestContext.Current.CancellationToken);

        Assert.InRange(GapOf(simulator), 0, gap);
        Assert.InRange(fewest, nodes / 16, nodes);
        Assert.Empty(simulator.Check());
    }

    private static double GapOf(Simulator simulator) => Spectrum.Of(simulator.Protocol, simulator.View()).Gap;

    private static (Simulator Simulator, Adversary Sieve) Sieved(string kind, int nodes, params string[] settings)
    {
        var simulator = new Simulator(Blueprint.Parse(kind, settings), seed: 1);
        simulator.GrowTo(nodes);
        simulator.Rest();
        return (simulator, Adversary.Create("sieve", simulator.AsTarget(), seed: 1));
    }
}
