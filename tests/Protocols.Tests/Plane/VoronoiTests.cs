using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Plane;
using static OrleansOverlay.Protocols.Tests.Plane.PlaneLab;

namespace OrleansOverlay.Protocols.Tests.Plane;

/// <summary>Thesis 2.7.1 and 2.7.2.</summary>
public sealed class VoronoiTests
{
    [Theory]
    [InlineData("single", 1)]
    [InlineData("single", 2)]
    [InlineData("multiple", 3)]
    public void After_churn_the_links_equal_those_of_a_diagram_computed_from_scratch(string ids, int seed)
    {
        var simulator = Grown("voronoi", 120, seed, ids);
        for (var round = 0; round < 4; round++)
        {
            simulator.Churn(100);
            var view = simulator.View();
            var cells = OracleCells(view);

            Assert.Equal(Pairs(cells.Length, (a, b) => ShareAnEdge(cells[a], cells[b])), Links(view));
            Assert.All(cells.Zip(view.Nodes), pair => Assert.Equal(pair.First.Area, CellOf(pair.Second).Shape.Area, 1e-12));
            Assert.Empty(simulator.Check());
        }

        Assert.Equal(0, simulator.Censuses);
    }

    [Theory]
    [InlineData("voronoi")]
    [InlineData("gabber-galil")]
    public void A_lookup_ends_at_the_nearest_site_which_serves_the_key(string kind)
    {
        var simulator = Grown(kind, 150, seed: 4);
        var nodes = simulator.View().Nodes;
        for (var i = 0; i < 300; i++)
        {
            var position = Position.Hashed($"key {i}");
            var nearest = nodes.MinBy(node => CellOf(node).Site.SquaredDistanceTo(KeyGrid.PlaceOf(position)))!;

            Assert.Equal(nearest.Identity, simulator.Route(simulator.AnyNode(), position)!.Owner);
            Assert.Contains(nearest.State.Ranges(), range => range.Contains(position));
        }
    }

    [Fact]
    public void Greedy_routing_takes_about_the_square_root_of_n_hops()
    {
        var simulator = Grown("voronoi", 900, seed: 5);

        var hops = Enumerable.Range(0, 300).Select(i => simulator.Route(simulator.AnyNode(), Position.Hashed($"{i}"))!.Trail.Hops).ToList();

        Assert.InRange(hops.Max(), 30 / 2, 2 * 30);
    }

    [Fact]
    public void A_departure_is_heard_only_within_two_cells()
    {
        var simulator = Grown("voronoi", 300, seed: 6);
        var nodes = simulator.View().Nodes.ToDictionary(node => node.Id);
        var gone = simulator["n150"];
        var near = gone.State.Neighbors().SelectMany(id => nodes[id].State.Neighbors().Append(id)).ToHashSet();
        var heard = new HashSet<NodeId>();
        simulator.Delivered += envelope => heard.Add(envelope.To);

        simulator.Apply(Change.Crash("n150"));

        Assert.ProperSubset(near, heard);
        Assert.Empty(simulator.Check());
    }

    [Fact]
    public void Multiple_choice_leaves_no_large_cell_and_no_tiny_one()
    {
        const int Nodes = 1000;
        static List<double> Areas(string ids) =>
            [.. Grown("voronoi", Nodes, seed: 7, ids).View().Nodes.Select(node => CellOf(node).Shape.Area * Nodes)];

        var (single, multiple) = (Areas("single"), Areas("multiple"));

        Assert.True(multiple.Max() / multiple.Min() < single.Max() / single.Min() / 3, $"{multiple.Min()} to {multiple.Max()}");
        Assert.True(multiple.Max() < single.Max());
    }

    [Fact]
    public void The_founder_serves_every_key_as_one_range() =>
        Assert.Equal([KeyRange.All], Grown("voronoi", 1, seed: 8)["n1"].State.Ranges());

    [Fact]
    public void A_census_keeps_sites_and_places_the_node_without_one_and_the_second_claimant_of_one()
    {
        var simulator = Grown("voronoi", 30, seed: 9);
        List<Member> survivors = [.. simulator.View().Nodes.Skip(5)];
        survivors[3] = survivors[3] with { State = new CellState<VoronoiCell>(Here: null) };
        survivors[7] = survivors[7] with { State = survivors[6].State };

        var plan = simulator.Protocol.Census(survivors, NodeId.None, simulator.Random);

        var view = new OverlayView([.. survivors.Zip(plan.Nodes, (node, state) => node with { State = state })], []);
        Assert.Empty(Invariants.Check(simulator.Protocol, view));
        Assert.All(Enumerable.Range(0, 25).Except([3, 7]), i => Assert.Equal(CellOf(survivors[i]).Site, CellOf(view.Nodes[i]).Site));
    }

    [Fact]
    public void The_check_notices_a_cell_that_has_missed_a_rival_and_two_nodes_on_one_site()
    {
        var simulator = Grown("voronoi", 20, seed: 10);
        var nodes = simulator.View().Nodes;
        var here = Voronoi.HereOf(nodes[0])!;
        IEnumerable<string> CheckWith(VoronoiCell cell) => simulator.Protocol.Check(
            new OverlayView([nodes[0] with { State = new CellState<VoronoiCell>(here with { Cell = cell }) }, .. nodes.Skip(1)], []));

        Assert.StartsWith("n1 holds a cell that is not", Assert.Single(CheckWith(new(here.Cell.Site, here.Cell.Rivals[1..]))));
        Assert.StartsWith("n1 and n2 are both at", Assert.Single(CheckWith(CellOf(nodes[1]))));
    }
}
