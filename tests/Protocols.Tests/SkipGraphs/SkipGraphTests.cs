using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Routing;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Protocols.Tests.SkipGraphs;

public sealed class SkipGraphTests
{
    [Theory]
    [InlineData(1, "alphabet=2", "sampler=bucket", "routing=greedy")]
    [InlineData(2, "alphabet=2", "sampler=maximal-edge", "routing=non")]
    [InlineData(3, "alphabet=3", "sampler=bucket", "routing=non")]
    [InlineData(4, "alphabet=36", "sampler=bucket", "routing=greedy")]
    [InlineData(5, "alphabet=36", "sampler=maximal-edge", "routing=greedy")]
    public void Through_churn_the_links_equal_their_definition_with_no_census(int seed, params string[] settings)
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph", settings), seed);
        var inspector = new Inspector(simulator, every: 1);
        foreach (var size in (int[])[5, 1, 70, 2, 40])
        {
            simulator.AttackUntil("random", size, seed + size);
            AssertLinksAreAsDefined(simulator);
        }

        Assert.Empty(inspector.Violations);
        Assert.Equal(0, simulator.Censuses);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Nodes_that_draw_the_same_vector_share_their_highest_ring(bool buckets)
    {
        var settings = new SkipSettings(Router.Greedy, 2, buckets ? WalkEdges.Bucket : WalkEdges.Maximal) { VectorLength = 2 };
        var simulator = new Simulator(Blueprint.Parse("skip-graph"), new SkipGraphProtocol(settings), 1);
        var inspector = new Inspector(simulator, every: 1);

        simulator.AttackUntil("random", 50, 1);
        AssertLinksAreAsDefined(simulator);
        simulator.AttackUntil("random", 1, 2);

        Assert.Empty(inspector.Violations);
    }

    [Theory]
    [InlineData("greedy")]
    [InlineData("non")]
    public void A_key_belongs_to_the_last_name_at_or_before_it_going_round(string routing)
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph", $"routing={routing}"), 1);
        string[] names = ["kiwi", "Zebra", "apple", "äpfel", "apples"];
        simulator.Apply([.. names.Select(name => Change.Join(name))]);
        (string Key, string Owner)[] cases =
        [
            ("apple", "apple"), ("apple pie", "apple"), ("banana", "apples"), ("a", "Zebra"),
            ("zz", "kiwi"), ("ö", "äpfel"), ("A", "äpfel"), ("", "äpfel"),
        ];

        Assert.All(names, from => Assert.All(cases, each =>
            Assert.Equal(each.Owner, simulator.Route(from, simulator.Protocol.Locate(each.Key))?.Owner.Name)));
    }

    [Fact]
    public void Joins_leaves_and_crashes_each_cost_logarithmically_many_messages()
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph"), 1);
        List<StepReport> steps = [];
        simulator.GrowTo(4096);
        simulator.Sequencer.StepEnded += steps.Add;

        simulator.Attack("random", 600, 1);

        Assert.Equal(3, steps.DistinctBy(step => step.Kind).Count());
        Assert.All(steps.GroupBy(step => step.Kind), kind => Assert.InRange(kind.Average(step => step.Messages), 12, 8 * 12));
    }

    [Fact]
    public void A_census_keeps_the_vectors_and_takes_in_a_node_that_never_finished_joining()
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph"), 1);
        simulator.GrowTo(40);
        var joiner = new Identity(new NodeId(default, 99), "n2x");
        List<Member> survivors = [.. simulator.View().Nodes.Skip(15), new(joiner, simulator.Protocol.CreateNode(joiner, null).State)];

        var plan = simulator.Protocol.Census(survivors, NodeId.None, new Random(1));

        Assert.Empty(
            Invariants.Check(simulator.Protocol, new([.. survivors.Zip(plan.Nodes, (node, state) => node with { State = state })], [])));
        Assert.Equal(
            survivors[..^1].Select(node => ((SkipState)node.State).Vector),
            plan.Nodes.SkipLast(1).Select(state => ((SkipState)state).Vector));
    }

    [Theory]
    [InlineData("should link to")]
    [InlineData("for its bucket")]
    [InlineData("maximal edges")]
    [InlineData("no membership vector")]
    public void The_check_names_a_node_that_departs_from_the_definition(string complaint)
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph"), 1);
        simulator.GrowTo(30);
        var nodes = simulator.View().Nodes.ToArray();
        var state = (SkipState)nodes[0].State;
        nodes[0] = nodes[0] with
        {
            State = complaint switch
            {
                "should link to" => state with { Rungs = state.Rungs[..^1] },
                "for its bucket" => state with { BucketLevel = state.BucketLevel + 1 },
                "maximal edges" => state with { MaximalFrom = [nodes[1].Id] },
                _ => state with { Vector = "" },
            },
        };

        var violation = Assert.Single(simulator.Protocol.Check(new(nodes, [])));

        Assert.Contains(complaint, violation, StringComparison.Ordinal);
        Assert.Contains(nodes[0].Name, violation, StringComparison.Ordinal);
    }

    [Fact]
    public void A_ring_is_split_into_buckets_until_a_part_would_be_too_small()
    {
        var layout = new SkipLayout(["000", "100", "010", "101", "001", "110", "011", "100"]);

        Assert.Equal([2, 1, 2, 1, 2, 1, 2, 1], layout.BucketLevels(2));
        Assert.Equal([1, 1, 1, 1, 1, 1, 1, 1], layout.BucketLevels(4));
        Assert.Equal([0, 0, 0, 0, 0, 0, 0, 0], layout.BucketLevels(5));
    }

    /// <summary>Works from the snapshot's positions alone, and shares no code with the protocol's own check.</summary>
    private static void AssertLinksAreAsDefined(Simulator simulator)
    {
        var nodes = simulator.View().Nodes
            .Select(node => (node.Id, node.State, Position: node.State.DescribePosition()!))
            .Select(node => (node.Id, node.State, Key: (string)node.Position["key"]!, Bits: (string)node.Position["bits"]!))
            .OrderBy(node => node.Key, StringComparer.Ordinal).ToList();
        foreach (var node in nodes)
        {
            HashSet<NodeId> expected = [];
            for (var level = 0; level <= node.Bits.Length; level++)
            {
                var ring = nodes.FindAll(other => other.Bits.StartsWith(node.Bits[..level], StringComparison.Ordinal));
                var place = ring.IndexOf(node);
                expected.UnionWith([ring[(place + 1) % ring.Count].Id, ring[(place + ring.Count - 1) % ring.Count].Id]);
            }

            expected.Remove(node.Id);
            Assert.Equal(expected, [.. node.State.Neighbors()]);
        }
    }
}
