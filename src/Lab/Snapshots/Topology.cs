using System.Text.Json.Nodes;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Snapshots;

/// <summary>What the exports need from a snapshot: its nodes in order, and the links between them.</summary>
internal sealed record Topology(string Kind, IReadOnlyList<Topology.Peer> Nodes, Graph Graph)
{
    public IEnumerable<(string From, string To)> Links => Graph.Edges.Select(edge => (Nodes[edge.From].Id, Nodes[edge.To].Id));

    public static Topology Of(JsonObject snapshot)
    {
        var entries = snapshot["nodes"].Present().AsArray();
        var nodes = entries.Select(Snapshot.Present)
            .Select(node => new Peer(node["id"].Text(), (string?)node["silo"], node["position"]?.AsObject())).ToList();
        var places = nodes.Index().ToDictionary(node => node.Item.Id, node => node.Index);
        var links = entries.SelectMany((node, from) => node.Present()["neighbors"].Present().AsArray()
            .Select(neighbor => (From: from, To: places.GetValueOrDefault(neighbor.Text(), -1))).Where(link => link.To >= 0));
        return new Topology(snapshot["kind"].Text(), nodes, Graph.FromEdges(nodes.Count, links));
    }

    internal sealed record Peer(string Id, string? Silo, JsonObject? Position);
}
