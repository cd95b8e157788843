using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Supervised;

namespace OrleansOverlay.Protocols.Tests.Supervised;

/// <summary>
/// "Supervised Overlay Networks", claim by claim. Expected links come from the text's strings and fractions, by brute
/// force.
/// </summary>
public sealed class SupervisedTests
{
    public static TheoryData<string> EachKind => ["supervised-cycle", "supervised-tree", "supervised-de-bruijn"];

    [Fact]
    public void Labels_come_in_the_order_of_section_8_1() => Assert.Equal(
        "0 1 01 11 001 011 101 111 0001 0011 0101 0111 1001 1011", string.Join(' ', Enumerable.Range(0, 14).Select(Labels.Text)));

    [Theory]
    [MemberData(nameof(EachKind))]
    public void The_links_are_those_of_invariants_8_2_and_8_7_and_8_14_after_every_step(string kind)
    {
        var simulator = Start(kind, 0);
        simulator.Sequencer.StepEnded += _ =>
        {
            var nodes = simulator.View().Nodes;
            var labels = nodes.ToDictionary(node => node.Id, LabelOf);
            var expected = labels.Values.SelectMany(label => LinksOf(kind, label, [.. labels.Values]).Where(other => other != label)
                .SelectMany(other => new[] { (label, other), (other, label) }));

            Assert.Equal(
                expected.Distinct().Order(),
                nodes.SelectMany(node => node.State.Neighbors().Select(id => (labels[node.Id], labels[id]))).Order());
        };

        simulator.AttackUntil("random", 40, seed: 1);
        simulator.AttackUntil("random", 0, seed: 2);
    }

    [Theory]
    [MemberData(nameof(EachKind))]
    public void The_supervisors_messages_rounds_and_state_do_not_grow_with_the_overlay(string kind)
    {
        var (small, large) = (MostInAStep(kind, 64, steps: 1500), MostInAStep(kind, 1024, steps: 300));

        TestContext.Current.TestOutputHelper?.WriteLine($"{kind}: {small} at 64 nodes, {large} at 1,024");
        Assert.InRange(large.Messages, 1, small.Messages);
        Assert.InRange(large.Rounds, 1, small.Rounds);
        Assert.InRange(large.Contacts, 1, 6);
    }

    [Theory]
    [MemberData(nameof(EachKind))]
    public void Regions_differ_by_at_most_a_factor_of_two_after_every_step(string kind)
    {
        var simulator = Start(kind, 1);
        simulator.Sequencer.StepEnded += _ =>
        {
            var shares = simulator.View().Nodes.Select(node => node.State.Ranges().Sum(Length)).ToList();
            Assert.InRange(shares.Max() / shares.Min(), 1, 2);
        };

        simulator.AttackUntil("hub", 140, seed: 1);
        simulator.AttackUntil("coordinator", 2, seed: 1);

        static double Length(KeyRange range) => (double)((range.End is { } end ? end.Point : UInt128.One << 64) - range.Start.Point);
    }

    [Fact]
    public void A_node_serves_the_keys_after_its_predecessor_up_to_its_own_point()
    {
        var simulator = Start("supervised-de-bruijn", 4);
        const ulong Quarter = 1UL << 62;

        ulong[] points = [0, 1, Quarter, Quarter + 1, 3 * Quarter, (3 * Quarter) + 1];

        Assert.Equal(["n1", "n3", "n3", "n2", "n4", "n1"], points.Select(point => simulator.Route("n2", new Position(point))!.Owner.Name));
    }

    [Theory]
    [InlineData("supervised-cycle", 512, 256)]
    [InlineData("supervised-tree", 700, 2 * 9)]
    [InlineData("supervised-de-bruijn", 700, 10 + 1)]
    public void A_lookup_takes_no_more_hops_than_the_shape_allows(string kind, int nodes, int most)
    {
        var lookups = Lookups.Run(Start(kind, nodes), 500, TestContext.Current.CancellationToken);

        Assert.Empty(lookups.Failures);
        Assert.InRange(lookups.Hops.Max, 1, most);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(300)]
    public void A_tree_broadcast_reaches_each_node_once_in_logarithmic_time_as_in_theorem_8_12(int nodes)
    {
        var simulator = Start("supervised-tree", nodes + 20);
        simulator.AttackUntil("random", nodes, seed: 1);

        var traffic = simulator.Send(simulator.Roster.Members[^1].Name, new Peers.Broadcast(1, "sender", [1]));

        Assert.Equal(
            simulator.View().Nodes.Select(node => node.Name).Order(),
            traffic.Outcomes.OfType<Peers.Heard>().Select(heard => heard.Node).Order());
        Assert.Equal(nodes + 2, traffic.Messages);
        Assert.Equal(3 + (int)Math.Ceiling(Math.Log2(nodes)), traffic.Rounds);
    }

    [Fact]
    public void A_census_moves_only_the_highest_labels_into_the_holes()
    {
        var simulator = Start("supervised-de-bruijn", 50);
        var before = simulator.View().Nodes.ToDictionary(node => node.Name, LabelOf);

        simulator.Lose("n1", "n7", "n49");

        Assert.Equal(["n48", "n50"], simulator.View().Nodes.Where(node => LabelOf(node) != before[node.Name]).Select(node => node.Name));
        Assert.Empty(simulator.Check());
    }

    private static Simulator Start(string kind, int nodes)
    {
        var simulator = new Simulator(Blueprint.Parse(kind), seed: 1);
        simulator.GrowTo(nodes);
        return simulator;
    }

    /// <summary>Churn back and forth across a power of two, where the labels change length.</summary>
    private static (int Messages, int Rounds, int Contacts) MostInAStep(string kind, int nodes, int steps)
    {
        var simulator = Start(kind, nodes);
        var (messages, most) = (0, (Messages: 0, Rounds: 0, Contacts: 0));
        simulator.Delivered += envelope => messages += envelope.To.IsCoordinator || envelope.From.IsCoordinator ? 1 : 0;
        simulator.Sequencer.StepEnded += step =>
            (most.Messages, most.Rounds, messages) = (Math.Max(most.Messages, messages), Math.Max(most.Rounds, step.Rounds), 0);
        for (var turn = 0; simulator.Sequencer.Steps < nodes + steps; turn++)
        {
            simulator.AttackUntil("random", nodes + (turn % 2 == 0 ? 20 : -20), turn);
            most.Contacts = Math.Max(most.Contacts, ((SupervisorState)simulator.View().Coordinators.Single().State).Contacts.Length);
        }

        return most;
    }

    private static string LabelOf(Member node) => node.State.DescribePosition()!["label"]!.GetValue<string>();

    private static double R(string label) => label.Select((bit, i) => (bit - '0') / Math.Pow(2, i + 1)).Sum();

    private static IEnumerable<string> LinksOf(string kind, string label, string[] labels)
    {
        var pred = labels.Where(other => R(other) < R(label)).MaxBy(R) ?? labels.MaxBy(R)!;
        string[] chords = kind switch
        {
            "supervised-tree" => label == "0" ? ["1"] : [label[..^1] + "01", label[..^1] + "11"],
            "supervised-de-bruijn" => [Epred(R(label) / 2), Epred((1 + R(label)) / 2)],
            _ => [],
        };
        return chords.Intersect(labels).Append(pred);

        string Epred(double point) => labels.Where(other => R(other) <= point).MaxBy(R)!;
    }
}
