using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

public sealed class RingGraphTests
{
    [Theory]
    [InlineData("chord")]
    [InlineData("hypercube")]
    public void With_equal_segments_the_links_are_at_the_powers_of_two_and_a_lookup_fixes_a_bit_at_each_hop(string kind)
    {
        var simulator = Rings.Grown($"{kind} ids=cyclic", 64);

        Assert.All(simulator.Roster.Members.Select(node => simulator.Here(node.Name)), node => Assert.Equal(
            [1, 2, 4, 8, 16, 32, 48, 56, 60, 62, 63],
            node.Links.Select(link => (int)((link.Cell.Own.Start - node.Cell.Own.Start) >> 58)).Order()));
        Assert.InRange(simulator.Hops(300).Max(), 3, 6);
    }

    [Theory]
    [InlineData("chord randomized=true")]
    [InlineData("hypercube randomized=true")]
    [InlineData("symphony")]
    public void Looking_two_links_ahead_takes_fewer_hops_than_greedy_routing_even_after_a_census(string overlay)
    {
        var (greedy, lookahead) = (Rings.Grown(overlay, 400), Rings.Grown($"{overlay} routing=non", 400));
        var hops = greedy.Hops(500).Average();

        Assert.InRange(hops, 2, Math.Log2(400));
        Assert.InRange(lookahead.Hops(500).Average(), 2, 0.9 * hops);
        lookahead.Lose("n1");
        Assert.InRange(lookahead.Hops(500).Average(), 2, 0.9 * hops);
    }

    [Fact]
    public void Symphony_spreads_its_links_evenly_over_the_scales_from_one_nth_to_one()
    {
        var simulator = Rings.Grown("symphony ids=cyclic links=8", 256);
        var scales = simulator.Roster.Members.Select(node => simulator.Here(node.Name).Cell)
            .SelectMany(cell => ((RingProtocol)simulator.Protocol).Pointers(cell)
                .Select(point => ulong.LeadingZeroCount(point - cell.Own.Start)))
            .CountBy(scale => scale).ToList();

        Assert.Equal(8, scales.Count);
        Assert.All(scales, scale => Assert.InRange(scale.Value, 256 - 64, 256 + 64));
    }

    [Fact]
    public void Redundant_links_are_those_of_invariant_8_13()
    {
        const int K = 2, Nodes = 128;
        var simulator = Rings.Grown($"de-bruijn ids=cyclic redundancy={K}", Nodes);
        foreach (var node in simulator.Roster.Members.Select(node => simulator.Here(node.Name)))
        {
            var v = Place(node.Peer);
            var expected = Enumerable.Range(0, Nodes).Where(w => w != v && (Around(v).Contains(w) || Leads(v, w) || Leads(w, v)));
            Assert.Equal(expected, node.Links.Select(Place).Order());
        }

        static int Place(Peer<Segment> peer) => (int)(peer.Cell.Own.Start >> 57);

        static IEnumerable<int> Around(int v) => Enumerable.Range(v - K + Nodes, (2 * K) + 1).Select(w => w % Nodes);

        static bool Leads(int v, int w) => Around(v).SelectMany(x => new[] { x / 2, (x + Nodes) / 2 }).Intersect(Around(w)).Any();
    }

    [Theory]
    [InlineData("torus")]
    [InlineData("shuffle-exchange")]
    [InlineData("binary-tree")]
    [InlineData("margulis")]
    public void A_built_in_family_is_emulated_whole(string family) =>
        AssertEmulates(Rings.Grown($"emulated family={family}", 100), EmulatedFamilies.BuiltIn[family]);

    [Fact]
    public void A_users_own_family_is_emulated_whole()
    {
        var family = new Family((level, vertex) => [((5 * vertex) + 3) % (1UL << level)]);
        var kind = EmulatedFamilies.Emulate("fives", family);
        var blueprint = kind.With([]);
        var simulator = new Simulator(blueprint, kind.Create(new SettingValues(blueprint.Settings)), 1);
        simulator.GrowTo(100);

        AssertEmulates(simulator, family);
    }

    [Fact]
    public void A_family_with_too_many_or_impossible_neighbours_is_refused()
    {
        Assert.Throws<OverlayException>(
            () => EmulatedFamilies.Emulate("endless", new Family((_, _) => Enumerable.InfiniteSequence(0UL, 0UL))));
        Assert.Contains("vertex 1 of level 1", Assert.Throws<OverlayException>(
            () => EmulatedFamilies.Emulate("path", new Family((_, v) => [v + 1]))).Message);
    }

    [Theory]
    [InlineData("distance-halving", 1, 9)]
    [InlineData("distance-halving ids=cyclic", 1, 9)]
    [InlineData("distance-halving ids=cuckoo", 1, 9)]
    [InlineData("hypercube", 2, 9)]
    [InlineData("chord", 2, 9)]
    [InlineData("symphony", 2, 9)]
    [InlineData("distance-halving", 1, 11, Traits = ["Size", "Sweep"])]
    [InlineData("distance-halving ids=cyclic", 1, 11, Traits = ["Size", "Sweep"])]
    [InlineData("distance-halving ids=cuckoo", 1, 11, Traits = ["Size", "Sweep"])]
    [InlineData("hypercube", 2, 11, Traits = ["Size", "Sweep"])]
    [InlineData("chord", 2, 11, Traits = ["Size", "Sweep"])]
    [InlineData("symphony", 2, 11, Traits = ["Size", "Sweep"])]
    public void The_cost_of_a_join_grows_as_a_power_of_log_n(string overlay, int power, int logN)
    {
        var simulator = Rings.Grown(overlay, 0);
        List<long> messages = [];
        simulator.Sequencer.StepEnded += step => messages.Add(step.Messages);
        simulator.GrowTo(1 << logN);

        Assert.InRange(messages[(messages.Count / 2)..].Average() / messages[32..64].Average(), 1, Math.Pow(logN / 5.0, power));
    }

    /// <summary>Every edge of the graph on 2^⌈log n⌉ vertices is a link, or lies within one node, before and after departures.</summary>
    private static void AssertEmulates(Simulator simulator, IEmulatedFamily family)
    {
        foreach (var nodes in (int[])[100, 65, 64, 40])
        {
            while (simulator.Roster.Count > nodes)
            {
                simulator.DropAny();
            }

            var level = int.Log2((2 * nodes) - 1);
            var all = simulator.Roster.Members.Select(node => simulator.Here(node.Name)).ToList();
            for (ulong vertex = 0; vertex < 1UL << level; vertex++)
            {
                var host = all.Single(node => node.Cell.Own.Contains(vertex << (64 - level)));
                Assert.All(family.Neighbors(level, vertex), neighbor => Assert.NotNull(host.Owner(neighbor << (64 - level))));
            }
        }
    }

    private sealed class Family(Func<int, ulong, IEnumerable<ulong>> neighbors) : IEmulatedFamily
    {
        public IEnumerable<ulong> Neighbors(int level, ulong vertex) => neighbors(level, vertex);
    }
}
