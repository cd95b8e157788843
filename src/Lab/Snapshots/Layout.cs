using System.Text.Json.Nodes;

namespace OrleansOverlay.Lab.Snapshots;

/// <summary>
/// Where each node is drawn, within −1 to 1 on both axes. A kind in the plane is drawn there. The others go round a circle
/// in the order of their keys, which shows their structure; springs would pull any expander into the same ball.
/// </summary>
internal sealed record Layout(IReadOnlyList<(double X, double Y)> Points, bool IsCircle)
{
    public static Layout Of(Topology topology, JsonObject snapshot)
    {
        var nodes = topology.Nodes;
        if (nodes.Count > 0 && nodes.All(node => node.Position?["x"] is not null && node.Position["y"] is not null))
        {
            return new Layout([.. nodes.Select(node => (Centred(node.Position!["x"]), -Centred(node.Position["y"])))], IsCircle: false);
        }

        var firstVertices = FirstVertices(snapshot);
        var order = Enumerable.Range(0, nodes.Count)
            .OrderBy(node => firstVertices.GetValueOrDefault(nodes[node].Id))
            .ThenBy(node => KeyOf(nodes[node].Position), StringComparer.Ordinal);
        var points = new (double, double)[nodes.Count];
        foreach (var (rank, node) in order.Index())
        {
            var (sin, cos) = Math.SinCos(2 * Math.PI * rank / nodes.Count);
            points[node] = (sin, -cos);
        }

        return new Layout(points, IsCircle: true);
    }

    private static double Centred(JsonNode? coordinate) => (2 * (double)coordinate.Present()) - 1;

    /// <summary>Hex digits, binary labels and ordered keys all sort as text.</summary>
    private static string? KeyOf(JsonObject? position) =>
        (position?["start"] ?? position?["key"] ?? position?["label"] ?? position?["labels"]?.AsArray().FirstOrDefault())?.ToString();

    private static Dictionary<string, int> FirstVertices(JsonObject snapshot)
    {
        var complete = snapshot["dex"]?["cycles"]?.AsArray().FirstOrDefault(cycle => (bool)cycle.Present()["complete"].Present());
        return (complete?["vertices"].Present().AsArray() ?? [])
            .GroupBy(vertex => vertex.Present()["owner"].Text(), vertex => (int)vertex.Present()["index"].Present())
            .ToDictionary(owned => owned.Key, owned => owned.Min());
    }
}
