using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

public sealed class PictureTests
{
    [Fact]
    public async Task A_large_overlay_is_summarised_as_a_sample_with_exact_totals()
    {
        const int Nodes = Picture.MaxNodes + 500;
        var simulator = new Simulator(Blueprint.Parse("supervised-cycle"), seed: 1);
        await simulator.Sequencer.Apply([.. Enumerable.Range(0, Nodes).Select(node => Change.Join($"n{node}"))]);
        var view = simulator.View();
        view = view with { Nodes = [.. view.Nodes.Select((node, index) => node with { Silo = $"silo-{index % 3}" })] };

        var picture = Picture.Of(step: 1, view, Graph.OfLinks(view));

        Assert.Equal((Nodes, Picture.MaxNodes), (picture.Total, picture.Nodes.Length));
        Assert.Equal([Nodes / 3, Nodes / 3, Nodes / 3], picture.Silos.Select(silo => silo.Nodes));
        Assert.Equal(Nodes, picture.Flows.Sum(flow => flow.Links));
        Assert.NotEmpty(picture.Links);
        Assert.All(picture.Links.Chunk(2), link =>
            Assert.Contains(simulator[picture.Nodes[link[1]].Id].Id, simulator[picture.Nodes[link[0]].Id].State.Neighbors()));
    }
}
