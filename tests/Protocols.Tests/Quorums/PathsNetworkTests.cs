using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Quorums;
using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols.Tests.Quorums;

/// <summary>Thesis 3.3.1, "Network implementation".</summary>
public sealed class PathsNetworkTests
{
    [Fact]
    public void Each_label_has_a_place_of_its_own() => Assert.All(Enumerable.Range(0, PathsShape.SizeOf(40)), index =>
    {
        var (i, j) = PathsShape.PlaceOf(index);
        Assert.Equal((index, i % 2), (PathsShape.IndexAt(i, j), j % 2));
    });

    [Theory]
    [InlineData(5, 1)]
    [InlineData(60, 4)]
    [InlineData(61, 5)]
    public void After_churn_the_links_are_the_line_graphs_of_the_grid_and_its_dual_and_the_supervisors_cycle(int nodes, int order)
    {
        var simulator = new Simulator(Blueprint.Parse("paths"), seed: 1);
        simulator.AttackUntil("random", nodes, seed: 1);

        var paths = Paths.Of(simulator.View());

        Assert.Equal(order, paths.Order);
        var members = Enumerable.Range(0, paths.Count).Select(element => simulator[paths.NameOf(element)]).ToList();
        foreach (var (element, member) in members.Index())
        {
            var state = (SupervisedState)member.State;
            var touching = paths.Across[element].Neighbors.Union(paths.Up[element].Neighbors).Select(other => members[other].Id);
            var linked = state.Neighbors().Intersect(members.Select(other => other.Id)).ToHashSet();
            Assert.Subset(linked, touching.ToHashSet());
            Assert.Subset(new HashSet<NodeId> { state.Pred().Node, state.Succ().Node }, linked.Except(touching).ToHashSet());
        }
    }

    [Fact]
    public void A_lookup_takes_about_root_n_hops_and_a_change_a_constant_number_of_messages()
    {
        var simulator = new Simulator(Blueprint.Parse("paths"), seed: 1);
        var dearest = 0L;
        simulator.Sequencer.StepEnded += step => dearest = Math.Max(dearest, step.Messages);
        simulator.GrowTo(3000);
        simulator.Attack("random", 300, seed: 1);

        var lookups = Lookups.Run(simulator, 500, TestContext.Current.CancellationToken);

        Assert.Empty(lookups.Failures);
        Assert.InRange(lookups.Hops.Max, 1, 2 * Math.Sqrt(3000));
        Assert.InRange(dearest, 1, 80);
    }
}
