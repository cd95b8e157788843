using System.Text.RegularExpressions;
using System.Xml;
using System.Xml.Linq;
using OrleansOverlay.Lab.Files;
using static OrleansOverlay.Lab.Files.UserFile;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>Reads the nodes and edges of GraphML. It expands no entity and fetches nothing.</summary>
internal static partial class GraphMl
{
    private static readonly string[] Openings = ["<?", "<!", "<graphml", "<gexf"];

    public static bool Fits(UserFile file) =>
        Array.Exists(Openings, start => file.Opening.StartsWith(start, StringComparison.Ordinal));

    public static void Read(UserFile file, ContactsBuilder graph)
    {
        var root = Load(file);
        if (root.Name.LocalName != "graphml")
        {
            throw file.Error(
                $"this XML is {Quote(root.Name.LocalName)}, not GraphML; convert it to GraphML or to an edge list");
        }

        var names = Names(file, root);
        foreach (var element in root.Descendants().Where(element => element.Name.Namespace == root.Name.Namespace))
        {
            switch (element.Name.LocalName)
            {
                case "node":
                    graph.AddNode(LineOf(element), Node(element, "id"));
                    break;
                case "edge":
                    graph.AddEdge(LineOf(element), Node(element, "source"), Node(element, "target"));
                    break;
                case "hyperedge":
                    throw file.Error(LineOf(element), "a hyperedge is not a contact between two nodes; write it as edges");
            }
        }

        string? Node(XElement element, string end)
        {
            var id = (string?)element.Attribute(end) ?? "";
            return names is null ? id : names.GetValueOrDefault(id)
                ?? throw file.Error(LineOf(element), $"the node {Quote(id)} has no {Quote(file.Options.NameAttribute)}");
        }
    }

    private static XElement Load(UserFile file)
    {
        var text = file.ReadDocument();
        if (HugeTag().IsMatch(text))
        {
            throw file.Error("an XML tag is longer than the limit of 65,536 characters", Refusal.TooLarge);
        }

        try
        {
            // XDocument takes quadratic time over deep nesting, so a first pass holds it to the limit.
            var settings = new XmlReaderSettings { DtdProcessing = DtdProcessing.Ignore };
            using var first = XmlReader.Create(new StringReader(text), settings);
            while (first.Read())
            {
                if (first.Depth > FileLimits.MaxNesting)
                {
                    throw file.Error($"the XML is nested deeper than {FileLimits.MaxNesting} levels", Refusal.TooLarge);
                }
            }

            using var xml = XmlReader.Create(new StringReader(text), settings);
            return XDocument.Load(xml, LoadOptions.SetLineInfo).Root!;
        }
        catch (XmlException error)
        {
            var cause = Shorten(error.Message.Split(" Line ")[0].TrimEnd('.'));
            throw file.Error(Math.Max(1, error.LineNumber), $"this is not valid XML: {cause}");
        }
    }

    /// <summary>igraph, graph-tool and Gephi number the nodes, and keep their names in an attribute.</summary>
    /// <returns>The chosen attribute's values by the nodes' ids, or null if the nodes go by their ids.</returns>
    private static Dictionary<string, string>? Names(UserFile file, XElement root)
    {
        var keys = root.Elements(root.Name.Namespace + "key")
            .Where(key => (string?)key.Attribute("for") is "node" or "all" or null)
            .ToLookup(key => (string?)key.Attribute("attr.name") ?? IdOf(key), IdOf, StringComparer.OrdinalIgnoreCase);
        var attribute = file.Options.NameAttribute ?? (keys.Contains("name") ? "name" : "label");
        var named = (
            from node in root.Descendants(root.Name.Namespace + "node")
            from data in node.Elements(root.Name.Namespace + "data")
            where keys[attribute].Contains((string?)data.Attribute("key"))
            let name = string.Concat(data.Nodes().OfType<XText>().Select(text => text.Value)).Trim()
            select (Line: LineOf(data), Id: IdOf(node), Name: name)).DistinctBy(node => node.Id).ToList();
        if (file.Options.NameAttribute is null)
        {
            if (named.Find(node => node.Name != "" && node.Name != node.Id) is (_, { } id, var name))
            {
                file.Note($"the nodes go by their ids, such as {Quote(id)}; "
                    + $"to use names such as {Quote(name)}, give --name-attribute {attribute}");
            }

            return null;
        }

        if (!keys.Contains(attribute))
        {
            var known = keys.Count == 0 ? "none" : string.Join(", ", keys.Take(8).Select(key => Quote(key.Key)));
            throw file.Error($"the nodes have no attribute {Quote(attribute)}; they have {known}");
        }

        if (named.GroupBy(node => node.Name).FirstOrDefault(same => same.Count() > 1)?.ToList() is [var one, var two, ..])
        {
            throw file.Error(two.Line, $"both {Quote(one.Id)} and {Quote(two.Id)} are named {Quote(one.Name)}");
        }

        return named.ToDictionary(node => node.Id, node => node.Name);
    }

    private static string IdOf(XElement element) => (string?)element.Attribute("id") ?? "";

    private static int LineOf(IXmlLineInfo element) => element.LineNumber;

    /// <summary>XmlReader takes quadratic time over one huge tag. Its attributes' values do not count.</summary>
    [GeneratedRegex("""<[^!?<](?>"[^"<]*"|'[^'<]*'|[^<>]){65536}""")]
    private static partial Regex HugeTag();
}
