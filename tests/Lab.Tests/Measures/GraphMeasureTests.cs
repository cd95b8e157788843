using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Tests.Measures;

public class GraphMeasureTests
{
    [Theory]
    [InlineData(5, 0.460655)]
    [InlineData(23, 0.121665)]
    [InlineData(97, 0.053169)]
    [InlineData(389, 0.039486)]
    [InlineData(1559, 0.026572)]
    [InlineData(6247, 0.024667)]
    [InlineData(24989, 0.024187)]
    [InlineData(99961, 0.023751, Traits = ["Size", "Sweep"])]
    public void The_gap_of_a_p_cycle_is_right_to_six_digits(int p, double gap)
    {
        var cycle = Graph.FromEnds(p, Enumerable.Range(0, p).SelectMany(
            x => new[] { (x, (x + 1) % p), (x, (x + p - 1) % p), (x, (int)BigInteger.ModPow(x, p - 2, p)) }));

        var spectrum = Spectrum.Of(cycle);

        Assert.True(spectrum.Converged);
        Assert.Equal(gap, spectrum.Gap, 6);
    }

    [Theory]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(101)]
    [InlineData(1000)]
    public void A_ring_has_the_gap_and_diameter_of_the_textbook(int n)
    {
        Assert.Equal(1 - Math.Cos(2 * Math.PI / n), Spectrum.Of(Ring(n)).Gap, 1e-8);
        Assert.Equal(new Diameter(n / 2, n / 2), Diameter.Of(Ring(n)));
    }

    [Fact]
    public void The_Metropolis_gap_agrees_with_a_dense_solver_and_sees_the_hub_that_the_walk_does_not()
    {
        var random = new Random(3);
        var graph = Graph.FromEdges(40, Enumerable.Range(1, 39).SelectMany(
            node => new[] { (node, random.Next(node)), (node, random.Next(node)) }));
        var weights = Matrix<double>.Build.DenseIdentity(40);
        foreach (var (a, b) in graph.Edges)
        {
            weights[a, b] = weights[b, a] = 1.0 / (1 + Math.Max(graph.Degree(a), graph.Degree(b)));
            weights[a, a] -= weights[a, b];
            weights[b, b] -= weights[a, b];
        }

        var second = weights.Evd(Symmetricity.Symmetric).EigenValues.Select(value => value.Real).Order().ElementAt(^2);
        var star = Graph.FromEdges(50, Enumerable.Range(1, 49).Select(leaf => (0, leaf)));

        Assert.Equal(1 - second, Spectrum.OfMetropolis(graph).Gap, 1e-8);
        Assert.Equal(1.0 / 50, Spectrum.OfMetropolis(star).Gap, 1e-8);
        Assert.Equal(1, Spectrum.Of(star).Gap, 1e-8);
    }

    [Fact]
    public void Tiny_and_broken_graphs_have_a_shape()
    {
        Assert.Equal(new Shape(0, 0, 0, 0, default, 1, true), Shape.Of(Graph.FromEdges(0, [])));
        Assert.Equal(new Shape(1, 0, 0, 0, default, 1, true), Shape.Of(Graph.FromEdges(1, [(0, 0)])));
        Assert.Equal(new Shape(2, 1, 1, 1, new(1, 1), 2, true), Shape.Of(Graph.FromEdges(2, [(0, 1), (1, 0)])));
        Assert.Equal(new Shape(6, 3, 1, 2, new(2, 2), 0, true), Shape.Of(Graph.FromEdges(6, [(0, 1), (2, 3), (3, 4)])));
    }

    [Fact]
    public void A_measure_that_is_cut_short_gives_true_bounds_and_says_so()
    {
        var (spectrum, diameter) = (Spectrum.Of(Ring(1000), maxIterations: 20), Diameter.Of(Ring(1000), maxEdgeVisits: 1));

        Assert.Equal((false, 20), (spectrum.Converged, spectrum.Iterations));
        Assert.InRange(spectrum.Gap, 1 - Math.Cos(2 * Math.PI / 1000), 0.05);
        Assert.False(diameter.IsExact);
        Assert.InRange(500, diameter.AtLeast, diameter.AtMost);
    }

    [Fact]
    public void The_diameter_agrees_with_all_pairs_of_distances()
    {
        for (var seed = 0; seed < 30; seed++)
        {
            var random = new Random(seed);
            var n = random.Next(2, 140);
            var graph = Graph.FromEdges(n, Enumerable.Range(1, n - 1).Select(node => (node, random.Next(node))).Append((0, n - 1)));
            var longest = Enumerable.Range(0, n).Max(source =>
            {
                var (ball, radius) = (new HashSet<int> { source }, 0);
                for (; ball.Count < n; radius++)
                {
                    ball.UnionWith([.. ball.SelectMany(node => graph[node].ToArray())]);
                }

                return radius;
            });

            Assert.Equal((seed, new Diameter(longest, longest)), (seed, Diameter.Of(graph)));
        }
    }

    [Fact]
    public void The_sparse_cut_of_two_cliques_is_the_bridge_between_them()
    {
        var cliques = from a in Enumerable.Range(0, 20) from b in Enumerable.Range(0, a) where a < 8 == b < 8 select (a, b);

        var cut = SparseCut.Of(Graph.FromEdges(20, cliques.Append((3, 15))));

        Assert.Equal(Enumerable.Range(0, 8), cut.Side.Order());
        Assert.Equal(3, cut.Side[^1]);
        Assert.Equal(1.0 / 57, cut.Conductance);
    }

    [Fact]
    public void A_summary_takes_the_percentile_by_nearest_rank()
    {
        Assert.Equal(new Summary(100.5, 198, 200), Summary.Of(Enumerable.Range(1, 200).Reverse()));
        Assert.Equal(new Summary(7, 7, 7), Summary.Of([7]));
        Assert.Equal(default, Summary.Of(Array.Empty<int>()));
    }

    private static Graph Ring(int n) => Graph.FromEdges(n, Enumerable.Range(0, n).Select(node => (node, (node + 1) % n)));
}
