using System.Text;
using System.Text.Json.Nodes;
using System.Xml;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Snapshots;

/// <summary>The forms in which a snapshot can be written.</summary>
internal enum ExportFormat
{
    /// <summary>The snapshot itself, which can be read back.</summary>
    Json,
    /// <summary>For NetworkX and Gephi, with each node's silo and position.</summary>
    GraphMl,
    /// <summary>For Graphviz.</summary>
    Dot,
    /// <summary>One link on each line, with a tab between the ids.</summary>
    Edges,
    /// <summary>For spreadsheets, as <c>source,target</c>.</summary>
    Csv,
    /// <summary>A picture of the nodes and their links.</summary>
    Svg,
}

/// <summary>Writes a snapshot for other tools. In every format a node's id stays text, whatever it holds.</summary>
internal static class Export
{
    private const string GraphMlNamespace = "http://graphml.graphdrawing.org/xmlns";

    /// <summary>The format that a file's extension names, and otherwise JSON.</summary>
    public static ExportFormat FormatOf(string path) => Enum.GetValues<ExportFormat>()
        .FirstOrDefault(format => Path.GetExtension(path).Equals($".{format}", StringComparison.OrdinalIgnoreCase));

    /// <summary>Writes a snapshot to a stream, as UTF-8.</summary>
    public static void Write(JsonObject snapshot, ExportFormat format, Stream output)
    {
        if (format == ExportFormat.Json)
        {
            Snapshot.Write(snapshot, output);
            return;
        }

        using var text = new StreamWriter(output, bufferSize: 1 << 16, leaveOpen: true) { NewLine = "\n" };
        Action<Topology, TextWriter> write = format switch
        {
            ExportFormat.GraphMl => WriteGraphMl,
            ExportFormat.Dot => WriteDot,
            ExportFormat.Edges => WriteEdges,
            ExportFormat.Csv => WriteCsv,
            _ => (topology, writer) => new Drawing(topology, Layout.Of(topology, snapshot)).Write(writer),
        };
        write(Topology.Of(snapshot), text);
    }

    /// <summary>An id may hold U+FFFE or U+FFFF, which XML cannot, even escaped.</summary>
    internal static string ForXml(string text) =>
        string.Concat(
            text.Select(letter => XmlConvert.IsXmlChar(letter) || char.IsSurrogate(letter) ? $"{letter}" : $"\\u{(int)letter:x4}"));

    private static void WriteGraphMl(Topology topology, TextWriter text)
    {
        using var xml = XmlWriter.Create(text, new XmlWriterSettings { Indent = true, NewLineChars = "\n" });
        xml.WriteStartElement("graphml", GraphMlNamespace);
        var fields = topology.Nodes.SelectMany(Fields).DistinctBy(field => field.Name)
            .Select(field => (field.Name, For: "node", field.Type));
        foreach (var (name, owner, type) in fields.Prepend(("kind", "graph", "string")))
        {
            Start("key", ("id", name), ("for", owner), ("attr.name", name), ("attr.type", type));
            xml.WriteEndElement();
        }

        Start("graph", ("edgedefault", "undirected"));
        Data("kind", topology.Kind);
        foreach (var node in topology.Nodes)
        {
            Start("node", ("id", node.Id));
            Fields(node).ForEach(field => Data(field.Name, field.Value));
            xml.WriteEndElement();
        }

        foreach (var (from, to) in topology.Links)
        {
            Start("edge", ("source", from), ("target", to));
            xml.WriteEndElement();
        }

        xml.WriteEndDocument();
        xml.Flush();
        text.WriteLine();

        void Start(string element, params (string Name, string Value)[] attributes)
        {
            xml.WriteStartElement(element, GraphMlNamespace);
            Array.ForEach(attributes, attribute => xml.WriteAttributeString(attribute.Name, ForXml(attribute.Value)));
        }

        void Data(string key, string value)
        {
            Start("data", ("key", key));
            xml.WriteString(ForXml(value));
            xml.WriteEndElement();
        }
    }

    /// <summary>A place's fields take a prefix, because Gephi would show one called "label" as the node's name.</summary>
    private static List<(string Name, string Type, string Value)> Fields(Topology.Peer node) =>
    [
        .. node.Silo is null ? [] : new[] { ("silo", "string", node.Silo) },
        .. (node.Position ?? []).Where(field => field.Value is not null).Select(field => (
            $"position.{field.Key}",
            field.Value!.GetValueKind() == System.Text.Json.JsonValueKind.Number ? "double" : "string",
            field.Value is JsonArray items ? string.Join(' ', items) : field.Value.ToString())),
    ];

    private static void WriteDot(Topology topology, TextWriter text)
    {
        text.WriteLine($"graph {Quoted(topology.Kind)} {{");
        text.WriteLine("  overlap=false;");
        foreach (var node in topology.Nodes)
        {
            // Graphviz reads HTML entities in a label, and takes a name that starts with % for one of its own.
            var label = node.Id.Contains('&') || node.Id.StartsWith('%') ? $" [label={Quoted(node.Id.Replace("&", "&amp;"))}]" : "";
            text.WriteLine($"  {Quoted(node.Id)}{label}{(node.Silo is null ? "" : $" [silo={Quoted(node.Silo)}]")};");
        }

        foreach (var (from, to) in topology.Links)
        {
            text.WriteLine($"  {Quoted(from)} -- {Quoted(to)};");
        }

        text.WriteLine("}");

        static string Quoted(string id) => $"\"{id.Replace("\\", "\\\\").Replace("\"", "\\\"")}\"";
    }

    private static void WriteEdges(Topology topology, TextWriter text)
    {
        foreach (var (from, to) in topology.Links)
        {
            text.WriteLine($"{Cell(from)}\t{Cell(to)}");
        }

        static string Cell(string id) =>
            id is ['"' or '{' or '[' or '<', ..] || Lines.IsComment(id) || id != id.Trim() ? Csv.Quoted(id) : id;
    }

    private static void WriteCsv(Topology topology, TextWriter text)
    {
        // Excel takes a file without the mark for its own code page.
        text.Write(topology.Nodes.All(node => Ascii.IsValid(node.Id)) ? "source,target\r\n" : "\ufeffsource,target\r\n");
        foreach (var (from, to) in topology.Links)
        {
            text.Write($"{Csv.Cell(from)},{Csv.Cell(to)}\r\n");
        }
    }
}
