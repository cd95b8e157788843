using NetTopologySuite.Geometries;
using NetTopologySuite.Geometries.Utilities;
using OrleansOverlay.Lab.Measures;
using static OrleansOverlay.Protocols.Tests.Plane.PlaneLab;

namespace OrleansOverlay.Protocols.Tests.Plane;

/// <summary>Thesis 2.7.3.</summary>
public sealed class GabberGalilTests
{
    private static readonly AffineTransformation[] Maps =
        [new(1, 1, 0, 0, 1, 0), new(1, 1, -1, 0, 1, 0), new(1, 0, 0, 1, 1, 0), new(1, 0, 0, 1, 1, -1)];

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void After_churn_nodes_link_where_cells_border_or_a_map_takes_one_into_the_other(int seed)
    {
        var simulator = Grown("gabber-galil", 70, seed);
        simulator.Churn(150);
        var cells = OracleCells(simulator.View());
        var images = Array.ConvertAll(cells, cell => Array.ConvertAll(Maps, map => map.Transform(cell)));
        bool Carries(int from, int to) => images[from].Any(image => Overlap(image, cells[to]));

        var expected = Pairs(cells.Length, (a, b) => ShareAnEdge(cells[a], cells[b]) || Carries(a, b) || Carries(b, a));

        Assert.Equal(expected, Links(simulator.View()));
        Assert.Empty(simulator.Check());
        Assert.Equal(0, simulator.Censuses);
    }

    [Fact]
    public void Four_times_the_nodes_keep_the_degree_and_far_more_of_the_gap_than_the_quarter_that_a_planar_graph_keeps()
    {
        var simulator = Grown("gabber-galil", 200, seed: 3, ids: "multiple");
        var small = Graph.OfLinks(simulator.View());
        simulator.GrowTo(800);
        var large = Graph.OfLinks(simulator.View());

        Assert.InRange(large.Degrees.Average() / small.Degrees.Average(), 1, 1.25);
        Assert.InRange(Spectrum.Of(large).Gap / Spectrum.Of(small).Gap, 0.4, 1);
    }

    private static bool Overlap(Geometry a, Geometry b) => a.Intersects(b) && a.Intersection(b).Area > 1e-15;
}
