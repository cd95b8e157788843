using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>Collects the nodes and edges that a reader finds, checking each id and the limit on their number.</summary>
internal sealed class ContactsBuilder(UserFile file)
{
    private readonly OrderedDictionary<string, int> places = new(StringComparer.Ordinal);
    private readonly List<(int From, int To)> edges = [];

    public int AddNode(int line, string? name)
    {
        if (places.Count + edges.Count > FileLimits.MaxRecords)
        {
            throw file.Error(line, $"a graph is limited to {FileLimits.MaxRecords:#,0} nodes and edges", Refusal.TooLarge);
        }

        return places.TryGetValue(name ?? "", out var place) ? place : places[file.NodeName(line, name)] = places.Count;
    }

    public void AddEdge(int line, string? from, string? to) => edges.Add((AddNode(line, from), AddNode(line, to)));

    public Contacts Build()
    {
        if (places.Count == 0)
        {
            throw file.Error("it holds no nodes; if its lines that start with # are rows, give --comments false");
        }

        file.NoteLookalikes(places.Keys);
        return new Contacts([.. places.Keys], Graph.FromEdges(places.Count, edges));
    }
}
