using System.Xml;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>Reads the nodes and edges of GraphML. It expands no entity and fetches nothing.</summary>
internal static class GraphMl
{
    private static readonly string[] Openings = ["<?", "<!", "<graphml", "<gexf"];

    public static bool Fits(UserFile file) =>
        file.Opening() is var opening && Array.Exists(Openings, start => opening.StartsWith(start, StringComparison.Ordinal));

    public static void Read(UserFile file, ContactsBuilder graph)
    {
        using var text = file.OpenText();
        var settings = new XmlReaderSettings { DtdProcessing = DtdProcessing.Ignore, XmlResolver = null };
        try
        {
            CheckTags(file);
            using var xml = XmlReader.Create(text, settings);
            if (xml.MoveToContent() != XmlNodeType.Element || xml.LocalName != "graphml")
            {
                throw file.Error($"this XML is {UserFile.Quote(xml.LocalName)}, not GraphML; convert it to GraphML or to an edge list");
            }

            var (space, attributes) = (xml.NamespaceURI, new NodeAttributes(file));
            while (xml.Read())
            {
                var line = ((IXmlLineInfo)xml).LineNumber;
                var element = xml.NodeType == XmlNodeType.Element && xml.NamespaceURI == space ? xml.LocalName : null;
                switch (element)
                {
                    case var _ when xml.Depth > FileLimits.MaxNesting:
                        throw file.Error(line, $"the XML is nested deeper than the limit of {FileLimits.MaxNesting}", Refusal.TooLarge);
                    case "node":
                        graph.AddNode(line, xml.GetAttribute("id"));
                        break;
                    case "edge":
                        graph.AddEdge(line, xml.GetAttribute("source"), xml.GetAttribute("target"));
                        break;
                    case "hyperedge":
                        throw file.Error(line, "a hyperedge is not a contact between two nodes; write it as edges");
                }

                attributes.See(xml, element, line);
            }

            graph.Naming = attributes.NamesOf;
        }
        catch (XmlException error)
        {
            throw file.Error(
                Math.Max(1, error.LineNumber), $"this is not valid XML: {UserFile.Shorten(error.Message.Split(" Line ")[0].TrimEnd('.'))}");
        }
    }

    /// <summary>XmlReader takes quadratic time over one huge tag, so tags get a limit of their own before it sees them.</summary>
    private static void CheckTags(UserFile file)
    {
        const int MaxTagLength = 1 << 16;
        using var text = file.OpenText();
        var (line, length, quote) = (1, -1, 0);
        for (int letter; (letter = text.Read()) >= 0; line += letter == '\n' ? 1 : 0)
        {
            (length, quote) = letter switch
            {
                '<' => (text.Peek() is '!' or '?' ? -1 : 0, 0),
                _ when length < 0 || (letter == '>' && quote == 0) => (-1, 0),
                '"' or '\'' when quote == 0 || quote == letter => (length + 1, quote ^ letter),
                _ => (length + (quote == 0 ? 1 : 0), quote),
            };
            if (length > MaxTagLength)
            {
                throw file.Error(line, $"an XML tag is longer than the limit of {MaxTagLength:#,0} characters", Refusal.TooLarge);
            }
        }
    }
}
