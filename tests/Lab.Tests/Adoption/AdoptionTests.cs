using OrleansOverlay.Lab.Adoption;
using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Measures;
using static OrleansOverlay.Lab.Tests.Files.EverydayFormTests;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Adoption;

public class AdoptionTests
{
    [Theory]
    [InlineData("# Nodes: 3\r\n# FromNodeId\tToNodeId\r\n1\t2\r\n2\t1\r\n2\t3\r\n3\t3\r\n", "1 2|2 3")]
    [InlineData("% sym unweighted\n1 2 0,5\n2 3 1,5\n", "1 2|2 3")]
    [InlineData("a b {'weight': 1, 'at': 2}\nb c {'weight': 3, 'at': 4}\n", "a b|b c")]
    [InlineData("user_a,user_b\n1,2\n2,3", "1 2|2 3")]
    [InlineData("Edges from A to B\na b\nb c", "a b|b c")]
    [InlineData("Our sites\nNew York,Los Angeles\nLos Angeles,Rio de Janeiro", "New York Los Angeles|Los Angeles Rio de Janeiro")]
    [InlineData("seed,2\n2,3\n3,4", "seed 2|2 3|3 4")]
    [InlineData("[::1]:80 [::2]:80\n", "[::1]:80 [::2]:80")]
    [InlineData("{\"nodes\": 2, \"links\": [{\"source\": 1, \"target\": 2}]}", "1 2")]
    [InlineData("(0, 0) (0, 1) {}\n(0, 0) (1, 0) {}\n", "(0, 0) (0, 1)|(0, 0) (1, 0)")]
    [InlineData("(0, 0) (0, 1) 1.5\n(0, 1) (1, 1) 2\n", "(0, 0) (0, 1)|(0, 1) (1, 1)")]
    [InlineData("(0, 0),(0, 1),{'w': 1, 'at': 2}\n(0, 1),(1, 1),{}\n", "(0, 0) (0, 1)|(0, 1) (1, 1)")]
    [InlineData("((0, 0), 'a)') frozenset({1, 2})\n", "((0, 0), 'a)') frozenset({1, 2})")]
    [InlineData("Smith,J Doe,A {}\n", "Smith,J Doe,A")]
    [InlineData("0,0 0,1\n0,1 1,1\n", "0,0 0,1|0,1 1,1")]
    [InlineData("a;1,b;2\nb;2,c;3\n", "a;1 b;2|b;2 c;3")]
    [InlineData("Paris (France, EU),Rome\nRome,Oslo (old\n", "Paris (France, EU) Rome|Rome Oslo (old")]
    [InlineData("sad:(,glad:),1\n", "sad:( glad:)")]
    [InlineData("New York\tSan Jose\t{}\n", "New York San Jose")]
    public void Edge_lists_are_read_as_their_tools_write_them(string text, string expected) => Assert.Equal(expected, Edges(Text(text)));

    [Theory]
    [InlineData("1 2\n3\n4 5", "line 2: an edge needs two nodes")]
    [InlineData("1 2\n2 3 4 5\n3 4", "line 2: there are 4 cells")]
    [InlineData("source,peer_ip\na,b", "choose with --to-column")]
    [InlineData("New York San Jose {}\nSan Jose El Paso {}", "line 1: a name holds a space")]
    [InlineData("digraph g {\n a -> b\n}", "looks like DOT")]
    [InlineData("%%MatrixMarket matrix coordinate\n9 9 1\n1 2", "Matrix Market")]
    [InlineData("<?xml version=\"1.0\"?><gexf/>", "not GraphML")]
    [InlineData("<graphml>\n<node id=\"a\">\n</graphml>", "line 3: this is not valid XML")]
    public void What_is_not_an_edge_list_is_not_read_as_one(string text, string expected) =>
        AssertRefused(expected, () => Edges(Text(text)));

    [Fact]
    public void A_first_row_that_may_be_a_header_is_reported()
    {
        var file = Text("caller,callee\nann,bob\nbob,cy");
        Contacts.Read(file);

        Assert.Contains("'caller' and 'callee' appear only on line 1", Assert.Single(file.Notes));
    }

    [Theory]
    [InlineData("Bo", "bo")]
    [InlineData("12", "12.0")]
    [InlineData("bo", "ｂｏ")]
    [InlineData("Zo\u00eb", "Zoe\u0308")]
    public void Ids_that_look_alike_stay_two_nodes_and_are_reported(string one, string other)
    {
        var file = Text($"source,target\na,{one}\na,{other}");

        Assert.Equal($"a {one}|a {other}", Edges(file));
        Assert.Contains("look alike", Assert.Single(file.Notes));
    }

    [Fact]
    public void Cells_that_may_be_parts_of_names_are_reported()
    {
        var file = Text("New York San Jose\nEl Paso Los Angeles");
        Contacts.Read(file);

        Assert.Contains("line 1 was read as an edge from 'New' to 'York'", Assert.Single(file.Notes));
    }

    [Fact]
    public void Names_in_a_GraphML_attribute_are_pointed_out_and_taken_on_request()
    {
        const string Igraph = """
            <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
              <key id="v_name" for="node" attr.name="name" attr.type="string"/>
              <key id="e_name" for="edge" attr.name="name" attr.type="string"/>
              <graph id="G" edgedefault="undirected">
                <edge source="n1" target="n0"><data key="e_name">road</data></edge>
                <node id="n0"><data key="v_name">Ann &amp; Al</data></node>
                <node id="n1"><data key="v_name"><![CDATA[Bob]]></data></node>
              </graph>
            </graphml>
            """;
        var (plain, byName) = (Text(Igraph), new ReadOptions { NameAttribute = "name" });

        Assert.Equal("n1 n0", Edges(plain));
        Assert.Contains("such as 'Ann & Al', give --name-attribute name", Assert.Single(plain.Notes));
        Assert.Equal("Bob Ann & Al", Edges(Text(Igraph, byName)));
        AssertRefused("are named 'Bob'", () => Edges(Text(Igraph.Replace("Ann &amp; Al", "Bob", StringComparison.Ordinal), byName)));
        AssertRefused("'n2' has no 'name'", () => Edges(Text(Igraph.Replace("t=\"n0", "t=\"n2", StringComparison.Ordinal), byName)));
        AssertRefused("no attribute 'title'; they have 'name'", () => Edges(Text(Igraph, new ReadOptions { NameAttribute = "title" })));
        AssertRefused("is for GraphML", () => Edges(Text("a b", byName)));
    }

    [Fact]
    public void Each_node_joins_through_a_contact_that_it_had_and_the_pieces_become_one_expander()
    {
        // Two trees whose oldest nodes are hubs.
        var random = new Random(1);
        var edges = Enumerable.Range(1, 399).Select(node => (Node: node, Parent: random.Next(random.Next(node)))).ToList();
        var lines = edges.SelectMany(edge => new[] { $"x{edge.Node} x{edge.Parent}", $"y{edge.Node} y{edge.Parent}" }).ToHashSet();
        var contacts = Contacts.Read(Text(string.Join('\n', lines)));
        var simulator = new Simulator(Blueprint.Parse("dex"), seed: 1);

        var batches = contacts.Joins().ToList();
        batches.ForEach(simulator.Apply);
        simulator.Rest();

        var joins = batches.SelectMany(batch => batch).ToList();
        Assert.Equal(2, joins.Count(join => !lines.Contains($"{join.Node} {join.Via}") && !lines.Contains($"{join.Via} {join.Node}")));
        var (before, after) = (Assessment.Of(contacts.Graph), Assessment.Of(simulator.Protocol, simulator.View()));
        Assert.Equal((800, 2, 0), (before.Nodes, before.Components, before.Gap));
        Assert.Equal((800, 1), (after.Nodes, after.Components));
        Assert.InRange(after.MaxDegree, 1, 24);
        Assert.InRange(after.Gap, 0.18, 1);
        Assert.Empty(simulator.Check());
    }

    [Fact]
    public void Targeted_removal_takes_the_best_connected_nodes_first()
    {
        var star = Graph.FromEdges(100, Enumerable.Range(0, 99).Select(leaf => (leaf, 99)));

        Assert.Equal(new Removal(0.01, 1.0 / 99), Assessment.Of(star).TargetedRemoval[0]);
    }
}
