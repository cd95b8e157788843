using System.Text;
using System.Text.Json.Nodes;
using System.Xml.Linq;
using OrleansOverlay.Lab.Adoption;
using OrleansOverlay.Lab.Snapshots;
using static OrleansOverlay.Lab.Tests.Files.Samples;

namespace OrleansOverlay.Lab.Tests.Snapshots;

public class ExportTests
{
    private static readonly string[] AwkwardIds =
        ["#1", "\"quoted\"", "<script>alert(1)</script>", "=1+1", "a,b;c d", "東京😀", "back\\", "&amp;", " padded ", "{'x'}", "%1"];

    [Fact]
    public void A_stored_snapshot_opens_and_has_the_fields_of_a_new_one()
    {
        var stored = Snapshot.Read(Stored("snapshot-format-1.json"));

        Assert.Equal("n1\tn2\nn1\tn3\nn2\tn3\n", Write(stored, ExportFormat.Edges));
        Assert.Subset(Fields(Snapshot.Of(Overlay("dex", "a", "b", "c"))).ToHashSet(), Fields(stored).ToHashSet());
    }

    [Fact]
    public void A_snapshot_of_a_later_format_is_refused() =>
        AssertRefused("the format is '2'", () => Snapshot.Read(Text("{\"format\": 2, \"nodes\": []}")));

    [Fact]
    public void A_snapshot_holds_what_each_node_holds()
    {
        var simulator = Overlay("distance-halving", AwkwardIds);

        var nodes = Snapshot.Read(Text(Write(Snapshot.Of(simulator), ExportFormat.Json)))["nodes"]!.AsArray();

        Assert.Equal(AwkwardIds, nodes.Select(node => (string?)node!["id"]));
        Assert.All(nodes, node =>
        {
            var state = simulator[(string)node!["id"]!].State;
            Assert.Equal(state.Neighbors(), node["neighbors"]!.AsArray().Select(name => simulator[(string)name!].Id));
            Assert.True(JsonNode.DeepEquals(state.DescribePosition(), node["position"]));
        });
    }

    [Theory]
    [InlineData(ExportFormat.GraphMl)]
    [InlineData(ExportFormat.Edges)]
    internal void An_exported_graph_is_adopted_with_the_same_ids_and_links(ExportFormat format)
    {
        var snapshot = Snapshot.Of(Overlay("distance-halving", AwkwardIds));

        var contacts = Contacts.Read(Text(Write(snapshot, format)));

        Assert.Equal(
            Topology.Of(snapshot).Links.SelectMany(link => new[] { link, (link.To, link.From) }).ToHashSet(),
            contacts.Names.SelectMany((name, node) => contacts.Graph[node].ToArray().Select(other => (name, contacts.Names[other])))
                .ToHashSet());
    }

    [Fact]
    public void A_picture_keeps_ids_as_text()
    {
        var svg = XDocument.Parse(Write(Snapshot.Of(Overlay("dex", [.. AwkwardIds, "\uffff"])), ExportFormat.Svg));

        Assert.Equal(
            ["circle", "g", "path", "rect", "svg", "text", "title"],
            svg.Descendants().Select(element => element.Name.LocalName).Distinct().Order());
        Assert.All(AwkwardIds, id => Assert.Contains($"{id}, degree", svg.Root!.Value));
    }

    [Fact]
    public void A_spreadsheet_gets_text_and_never_a_formula() => Assert.Equal(
        "\ufeffsource,target\r\n\"'=1+1\",\"\"\"é\"\",b\"\r\n", Write(Snapshot.Of(Overlay("dex", "=1+1", "\"é\",b")), ExportFormat.Csv));

    [Fact]
    public void Graphviz_gets_quotes_backslashes_and_entities_escaped() => Assert.Equal(
        """
        graph "dex" {
          overlap=false;
          "\"a\\";
          "&lt;" [label="&amp;lt;"];
          "\"a\\" -- "&lt;";
        }

        """,
        Write(Snapshot.Of(Overlay("dex", "\"a\\", "&lt;")), ExportFormat.Dot));

    [Fact]
    public void Every_kind_is_written_in_every_format_from_no_nodes_up()
    {
        foreach (var (kind, size) in Kinds.All.SelectMany(kind => new[] { (kind.Name, 0), (kind.Name, 1), (kind.Name, 9) }))
        {
            var snapshot = Snapshot.Of(Overlay(kind, AwkwardIds[..size]));
            var texts = Enum.GetValues<ExportFormat>().ToDictionary(format => format, format => Write(snapshot, format));

            Assert.Equal(
                size, XDocument.Parse(texts[ExportFormat.GraphMl]).Descendants().Count(element => element.Name.LocalName == "node"));
            Assert.Equal(size, XDocument.Parse(texts[ExportFormat.Svg]).Descendants().Count(element => element.Name.LocalName == "circle"));
            Assert.Equal(texts[ExportFormat.Svg], Write(Snapshot.Read(Text(texts[ExportFormat.Json])), ExportFormat.Svg));
        }
    }

    private static Simulator Overlay(string kind, params string[] nodes)
    {
        var simulator = new Simulator(Blueprint.Parse(kind), seed: 1);
        Array.ForEach(nodes, node => simulator.Apply(Change.Join(node)));
        simulator.Rest();
        return simulator;
    }

    private static string Write(JsonObject snapshot, ExportFormat format)
    {
        var output = new MemoryStream();
        Export.Write(snapshot, format, output);
        return Encoding.UTF8.GetString(output.ToArray());
    }

    private static IEnumerable<string> Fields(JsonNode? node) => node switch
    {
        JsonObject fields => fields.SelectMany(field => Fields(field.Value).Select(path => $"{field.Key}.{path}")),
        JsonArray items => items.SelectMany(Fields),
        _ => [$"{node?.GetValueKind()}"],
    };
}
