using System.Text;
using System.Xml;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>
/// Follows a GraphML file for the names of its nodes. igraph, graph-tool and Gephi number the nodes, and keep names in an attribute.
/// </summary>
internal sealed class NodeAttributes(UserFile file)
{
    private static readonly string[] Likely = ["name", "label"];

    private readonly Dictionary<string, string> attributesByKey = [];
    private readonly Dictionary<string, (int Line, StringBuilder Text)> namesById = [];

    /// <summary>The nodes whose elements are open. A node may hold a graph.</summary>
    private readonly Stack<(int Depth, string Id)> open = [];
    private StringBuilder? reading;

    private string? Attribute =>
        file.Options.NameAttribute ?? Likely.SelectMany(name => attributesByKey.Values.Where(known => Is(known, name))).FirstOrDefault();

    /// <param name="element">The name of the GraphML element that the reader is at, if it is at one.</param>
    public void See(XmlReader xml, string? element, int line)
    {
        if (xml.NodeType is XmlNodeType.Text or XmlNodeType.CDATA)
        {
            reading?.Append(xml.Value);
        }

        if (element is null)
        {
            return;
        }

        reading = null;
        while (open.TryPeek(out var node) && node.Depth >= xml.Depth)
        {
            open.Pop();
        }

        switch (element)
        {
            case "key" when xml.GetAttribute("for") is "node" or "all" or null && xml.GetAttribute("id") is { } key:
                attributesByKey[key] = xml.GetAttribute("attr.name") ?? key;
                break;
            case "node":
                open.Push((xml.Depth, xml.GetAttribute("id")!));
                break;
            case "data" when open.TryPeek(out var owner) && owner.Depth == xml.Depth - 1
                && attributesByKey.TryGetValue(xml.GetAttribute("key") ?? "", out var attribute) && Is(attribute, Attribute):
                namesById[owner.Id] = (line, reading = new StringBuilder());
                break;
        }
    }

    /// <summary>The nodes' names, in the order of their ids: the chosen attribute's values, or else the ids, with a note.</summary>
    public IReadOnlyList<string> NamesOf(IReadOnlyList<string> ids)
    {
        if (file.Options.NameAttribute is not { } chosen)
        {
            if (ids.FirstOrDefault(id => NameOf(id) is { Length: > 0 } name && name != id) is { } id)
            {
                file.Note($"the nodes go by their ids, such as {UserFile.Quote(id)}; "
                    + $"to use names such as {UserFile.Quote(NameOf(id))}, give --name-attribute {Attribute}");
            }

            return ids;
        }

        if (!attributesByKey.Values.Any(attribute => Is(attribute, chosen)))
        {
            var known = attributesByKey.Count == 0 ? "none" : string.Join(", ", attributesByKey.Values.Take(8).Select(UserFile.Quote));
            throw file.Error($"the nodes have no attribute {UserFile.Quote(chosen)}; they have {known}");
        }

        var names = new OrderedDictionary<string, string>(StringComparer.Ordinal);
        foreach (var id in ids)
        {
            var name = NameOf(id) ?? throw file.Error($"the node {UserFile.Quote(id)} has no {UserFile.Quote(chosen)}");
            if (!names.TryAdd(file.NodeName(namesById[id].Line, name), id))
            {
                throw file.Error(
                    namesById[id].Line, $"both {UserFile.Quote(names[name])} and {UserFile.Quote(id)} are named {UserFile.Quote(name)}");
            }
        }

        return [.. names.Keys];
    }

    private static bool Is(string attribute, string? wanted) => attribute.Equals(wanted, StringComparison.OrdinalIgnoreCase);

    private string? NameOf(string id) => namesById.TryGetValue(id, out var name) ? name.Text.ToString().Trim() : null;
}
