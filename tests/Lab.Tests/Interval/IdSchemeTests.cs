using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

public sealed class IdSchemeTests
{
    [Fact]
    public void After_joins_alone_multiple_choice_leaves_no_segment_below_a_quarter_of_the_mean()
    {
        var simulator = Rings.Grown("distance-halving ids=multiple", 0);
        foreach (var nodes in (int[])[1000, 1025, 1500, 2049])
        {
            simulator.GrowTo(nodes);
            Assert.All(simulator.Segments(), segment => Assert.InRange(segment.Length * nodes, 0.25, 4));
        }
    }

    [Fact]
    public void Taking_the_middle_removes_the_tiny_segments_that_single_choice_leaves()
    {
        const int Nodes = 2000;
        var floor = 1 / (4 * Nodes * Math.Log2(Nodes));

        Assert.True(Rings.Grown("distance-halving ids=single", Nodes).Segments().Min(segment => segment.Length) < floor);
        Assert.True(Rings.Grown("distance-halving ids=improved", Nodes).Segments().Min(segment => segment.Length) > floor);
    }

    [Theory]
    [InlineData("random")]
    [InlineData("degree")]
    [InlineData("mass")]
    public void The_cyclic_scheme_keeps_smoothness_at_two_or_less_under_deletions(string adversary)
    {
        var simulator = Rings.Grown("distance-halving ids=cyclic", 300);
        simulator.Sequencer.StepEnded += step => Assert.True(step.Nodes == 0 || simulator.Smoothness() <= 2, $"at step {step.Number}");

        simulator.AttackUntil(adversary, 1, seed: 1);

        Assert.Empty(simulator.Check());
    }

    [Fact]
    public void Buckets_keep_about_log_n_nodes_and_a_smooth_ring_where_deletions_ruin_multiple_choice()
    {
        var (buckets, plain) = (Thinned("bucket"), Thinned("multiple"));
        var sizes = Buckets.Of([.. buckets.Roster.Members.Select(node => buckets.Here(node.Name).Cell).OrderBy(cell => cell.Own.Start)]);

        Assert.All(sizes, bucket => Assert.InRange(bucket.Length, Math.Log2(250) - 2, 3 * (Math.Log2(250) + 2)));
        Assert.InRange(buckets.Smoothness(), 1, 4 * Buckets.MaxSmoothness);
        Assert.True(plain.Smoothness() > 4 * Buckets.MaxSmoothness);

        static Simulator Thinned(string ids)
        {
            var simulator = Rings.Grown($"distance-halving ids={ids}", 1500);
            simulator.AttackUntil("shrink", 250, seed: 1);
            return simulator;
        }
    }

    [Fact]
    public void In_the_decomposition_tree_a_departure_moves_one_node_and_levels_stay_near_log_n()
    {
        var simulator = Rings.Grown("de-bruijn ids=tree", 512);
        while (simulator.Roster.Count > 256)
        {
            var before = simulator.Segments();
            simulator.DropAny();
            Assert.Single(simulator.Segments().Except(before));
        }

        Assert.All(simulator.Segments(), leaf => Assert.InRange(leaf.Level, 8 - 4, 8 + 4));
    }

    [Fact]
    public void The_rejoin_adversary_captures_a_region_under_random_ids_but_not_under_the_cuckoo_rule()
    {
        // The rule's threshold is ε = 1 − 1/8.
        Assert.Contains(CuckooThreshold.Attack("ids=single", 512, 0.35, 700, seed: 1), region => region.Red > region.Blue);
        Assert.All(CuckooThreshold.Attack("ids=cuckoo region=8", 512, 0.35, 700, seed: 1), region => Assert.True(region.Red < region.Blue));
    }

    [Fact]
    public void Driving_nodes_out_empties_a_region_under_the_cuckoo_rule_but_not_with_flips()
    {
        Assert.InRange(Remaining("cuckoo"), 0, 32 / 4);
        Assert.InRange(Remaining("cuckoo-flip"), 32 / 2, 32 * 2);

        // A sixteenth of the ring holds 32 nodes on average. Evictions alone bring it (k + 1)/16 for each one that is driven out.
        static double Remaining(string ids)
        {
            var simulator = Rings.Grown($"distance-halving ids={ids}", 520);
            return Enumerable.Range(0, 300).Select(_ =>
            {
                var inside = simulator.Roster.Members.Where(node => simulator.Here(node.Name).Cell.Own.Start >> 60 == 0).ToList();
                var name = inside.Count > 0 ? inside[simulator.Random.Next(inside.Count)].Name : simulator.AnyNode();
                simulator.Apply(Change.Leave(name));
                simulator.Apply(Change.Join(name));
                return inside.Count;
            }).ToArray()[60..].Average();
        }
    }
}
