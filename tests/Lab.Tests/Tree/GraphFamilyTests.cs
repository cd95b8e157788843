using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Protocols.Cells;

namespace OrleansOverlay.Lab.Tests.Tree;

public sealed class GraphFamilyTests
{
    [Fact]
    public void The_three_families_commute_and_route_along_their_edges() =>
        Assert.All<ICommutativeFamily>([new HypercubeFamily(), new DeBruijnFamily(), new ButterflyFamily()], family =>
            Assert.Empty(FamilyAudit.Faults(family)));

    [Fact]
    public void The_hypercube_commutes_only_if_a_vertex_counts_as_its_own_neighbour()
    {
        var (family, vertex) = (new HypercubeFamily(), Parse("01"));

        var neighborsOfChildren = vertex.Extensions(1).SelectMany(family.Neighbors);
        var childrenOfNeighbors = family.Neighbors(vertex).SelectMany(neighbor => neighbor.Extensions(1));

        Assert.Equal(["010", "011"], neighborsOfChildren.Except(childrenOfNeighbors).Select(label => $"{label}").Order());
    }

    [Fact]
    public void The_butterfly_is_the_graph_of_definition_6_3()
    {
        var family = new ButterflyFamily();
        var (edges, lower) = (new Dictionary<string, string[]> { [""] = [] }, new HashSet<string> { "" });
        for (var k = 2; k <= 6; k++)
        {
            lower = [.. lower.SelectMany(u => new[] { u + "00", u + "01" })];
            edges = edges.SelectMany(u => ((string[])["10", "11"]).Select(end => (u.Key + end, u.Value.Select(v => v + end).ToArray())))
                .Concat(lower.Select(u => (u, new[] { u[..^2] + "10", u[..^2] + "11" }))).ToDictionary();

            Assert.Equal(k << (k - 1), edges.Count);
            Assert.All(edges, u =>
                Assert.Equal(u.Value.Select(Shorten).Order(), family.Neighbors(Parse(Shorten(u.Key))).Select(v => $"{v}").Order()));
            Assert.All(edges.Keys, u => Assert.Equal(lower.Contains(u) ? 2 : 1, family.ChildBits(Parse(Shorten(u)))));
        }

        // After the first pair that starts with 1 they all do, so a label leaves those 1s out.
        static string Shorten(string name) =>
            string.Concat(name.Chunk(2).Select((pair, i) => i > 0 && name[2 * (i - 1)] == '1' ? $"{pair[1]}" : new string(pair)));
    }

    [Theory]
    [InlineData("tree-hypercube", "deterministic")]
    [InlineData("tree-hypercube", "random")]
    [InlineData("tree-de-bruijn", "deterministic")]
    [InlineData("tree-de-bruijn", "random")]
    public void The_links_are_those_of_definition_3_1(string kind, string balance)
    {
        var simulator = new Simulator(Blueprint.Parse(kind, $"balance={balance}", "choices=1"), seed: 1);
        simulator.AttackUntil("hub", 150, seed: 1);
        var nodes = simulator.View().Nodes;
        var labels = nodes.ToDictionary(node => node.Id, node => node.State.DescribePosition()!["label"]!.GetValue<string>());

        Assert.All(nodes, node => Assert.Equal(
            labels.Values.Where(other => other != labels[node.Id] && (Edge(labels[node.Id], other) || Edge(other, labels[node.Id])))
                .Order(),
            node.State.Neighbors().Select(id => labels[id]).Order()));

        bool Edge(string u, string w) =>
            OnOwnLevel(u).Any(v => v.StartsWith(w, StringComparison.Ordinal) || w.StartsWith(v, StringComparison.Ordinal));

        IEnumerable<string> OnOwnLevel(string u) =>
            kind == "tree-hypercube" ? u.Select((bit, i) => $"{u[..i]}{'1' - bit}{u[(i + 1)..]}") : [u[1..] + "0", u[1..] + "1"];
    }

    [Fact]
    public void A_butterfly_node_holds_sibling_leaves_until_four_have_joined()
    {
        var simulator = new Simulator(Blueprint.Parse("tree-butterfly"), seed: 1);

        var stages = Enumerable.Range(1, 4).Select(nodes =>
        {
            simulator.GrowTo(nodes);
            return simulator.View().Nodes.Select(node => node.State.DescribePosition()!["labels"]!.AsArray()).ToList();
        }).ToList();

        Assert.Equal(
            ["1", "2 2", "1 1 2", "1 1 1 1"], stages.Select(nodes => string.Join(' ', nodes.Select(leaves => leaves.Count).Order())));
        Assert.All(stages[1..], nodes =>
            Assert.Equal(["00", "01", "10", "11"], nodes.SelectMany(leaves => leaves).Select(leaf => $"{leaf}").Order()));
    }

    [Fact]
    public void A_family_that_does_not_commute_is_refused_with_the_vertex_at_fault()
    {
        var refusal = Assert.Throws<OverlayException>(() => GenericScheme.Over(new Ring(), "ring", "A cycle"));

        Assert.Equal(
            "the graph family of 'ring' cannot be used: the neighbours of the children of '0' are not the children of its neighbours",
            refusal.Message);
    }

    private static Label Parse(string bits) => bits.Aggregate(Label.Root, (label, bit) => label.Append(bit - '0'));

    private sealed class Ring : ICommutativeFamily
    {
        public IEnumerable<Label> Neighbors(Label vertex) => [Next(vertex, 0)];

        public Label Next(Label vertex, ulong target) => new(vertex.Bits + (1UL << (64 - vertex.Length)), vertex.Length);
    }
}
