using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

/// <summary>Section 2.2 of the thesis, claim by claim.</summary>
public sealed class DistanceHalvingTests
{
    [Theory]
    [InlineData("single")]
    [InlineData("multiple")]
    [InlineData("bucket")]
    [InlineData("cyclic")]
    [InlineData("tree")]
    public void Edges_and_degrees_stay_within_theorems_2_2_1_and_2_2_3(string ids)
    {
        var simulator = Rings.Grown($"distance-halving ids={ids}", 0);
        foreach (var nodes in (int[])[2, 3, 17, 64, 200])
        {
            simulator.GrowTo(nodes);
            var (all, rho) = (simulator.Roster.Members.Select(node => simulator.Here(node.Name)).ToList(), simulator.Smoothness());
            var edges = all.SelectMany(from => all.Where(to => Leads(from.Cell.Own, to.Cell.Own))
                .Select(to => (From: from, To: to))).ToList();
            var ring = all.Select(node => (From: node, To: all.Single(next => next.Cell.Own.Start == node.Cell.Own.End)));

            // The edges that are counted here are the links that the nodes hold.
            Assert.Equal(
                edges.Concat(ring).SelectMany(edge => new[] { (edge.From.Id, edge.To.Id), (edge.To.Id, edge.From.Id) })
                    .Where(ends => ends.Item1 != ends.Item2).ToHashSet(),
                all.SelectMany(node => node.Links.Select(link => (node.Id, link.Id))).ToHashSet());
            Assert.InRange(edges.Count, nodes, (3 * nodes) - (all.Exists(node => node.Cell.Own.Start == 0) ? 1 : 0));
            Assert.InRange(edges.CountBy(edge => edge.From.Id).Max(degree => degree.Value), 1, rho + 4);
            Assert.InRange(edges.CountBy(edge => edge.To.Id).Max(degree => degree.Value), 1, Math.Ceiling(2 * rho) + 1);
        }
    }

    [Theory]
    [InlineData("single", 300)]
    [InlineData("multiple", 200)]
    [InlineData("cyclic", 256)]
    [InlineData("cyclic", 257)]
    [InlineData("cyclic", 511)]
    public void Lookups_stay_within_corollary_2_2_7_and_theorem_2_2_11(string ids, int nodes)
    {
        var (direct, twoPhase) =
            (Rings.Grown($"distance-halving ids={ids}", nodes), Rings.Grown($"distance-halving ids={ids} lookup=two-phase", nodes));

        Assert.InRange(direct.Hops(500).Max(), 4, Math.Ceiling(Math.Log2(nodes * direct.Smoothness()) + 1));
        Assert.InRange(twoPhase.Hops(500).Max(), 4, Math.Ceiling(2 * Math.Log2(nodes * twoPhase.Smoothness())));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(8)]
    [InlineData(32)]
    public void A_higher_degree_buys_shorter_lookups_as_in_theorem_2_2_16(int delta)
    {
        var simulator = Rings.Grown($"distance-halving ids=cyclic degree={delta}", 512);

        Assert.InRange(simulator.Hops(300).Max(), 2, Math.Ceiling(Math.Log(2 * 512, delta)));
        Assert.All(simulator.View().Nodes, node => Assert.InRange(node.State.Neighbors().Count, delta - 1, (2 * delta) + 3));
    }

    [Theory]
    [InlineData("distance-halving", 4096)]
    [InlineData("hypercube", 1024)]
    [InlineData("hypercube", 4096, Traits = ["Size", "Sweep"])]
    public void A_permutation_that_crowds_direct_lookups_leaves_two_phase_lookups_spread_out(string kind, int nodes)
    {
        var crowded = PermutationRouting.BusiestNode(Rings.Grown($"{kind} ids=cyclic", nodes));
        var spread = PermutationRouting.BusiestNode(Rings.Grown($"{kind} ids=cyclic lookup=two-phase", nodes));

        Assert.True(crowded >= Math.Sqrt(nodes), $"only {crowded} lookups met");
        Assert.InRange(spread, 1, Math.Min(crowded, 4 * Math.Log2(nodes)));
    }

    [Fact]
    public void Each_node_of_the_overlapping_graph_covers_about_log_n_others_and_they_form_a_clique()
    {
        var simulator = Rings.Grown("overlapping-dh", 256);
        var all = simulator.Roster.Members.Select(node => simulator.Here(node.Name)).ToList();

        Assert.All(all, node =>
        {
            var covering = all.FindAll(other => other.Cell.Cover.Contains(node.Cell.Own.Start));
            Assert.InRange(covering.Count, 8 / 2, 8 * 2);
            Assert.All(covering, one => Assert.Equal(covering.Count, one.Covering(node.Cell.Own.Start).Count));
        });
        Assert.InRange(simulator.Hops(300).Max(), 1, 8 + 1);
    }

    /// <summary>Whether y/2 or (y + 1)/2 takes a point of one segment into the other, worked out forwards, as the thesis does.</summary>
    private static bool Leads(Arc from, Arc to) => KeyRange.Arc(from.Start, from.End).Any(range =>
    {
        var (first, last) = (range.Start.Point / 2, ((range.End?.Point ?? 0) - 1) / 2);
        return to.Meets(new Arc(first, last - first)) || to.Meets(new Arc(first + (1UL << 63), last - first));
    });
}
