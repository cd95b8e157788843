using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Snapshots;

/// <summary>An overlay between two steps as a JSON document, with each entry as its node holds it.</summary>
public static class Snapshot
{
    public const int Format = 1;

    private static readonly JsonWriterOptions Options = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    public static JsonObject Of(Simulator simulator) => Of(simulator.Blueprint, simulator.Protocol, simulator.View());

    public static JsonObject Of(Blueprint blueprint, Protocol protocol, OverlayView view)
    {
        var names = view.Nodes.ToDictionary(node => node.Id, node => node.Name);
        var snapshot = new JsonObject
        {
            ["format"] = Format,
            ["kind"] = blueprint.Kind,
            ["settings"] = new JsonObject(blueprint.Settings.Select(setting => KeyValuePair.Create(setting.Key, (JsonNode?)setting.Value))),
            ["nodes"] = new JsonArray([.. view.Nodes.Select(node => Describe(node, names))]),
        };
        protocol.Describe(view, snapshot);
        return snapshot;
    }

    public static void Write(JsonObject snapshot, Stream output)
    {
        using (var writer = new Utf8JsonWriter(output, Options))
        {
            snapshot.WriteTo(writer);
        }

        output.WriteByte((byte)'\n');
    }

    private static JsonObject Describe(Member node, Dictionary<NodeId, string> names)
    {
        // A link to a node that has gone is a fault, so it stays in the snapshot under its address.
        var neighbors = node.State.Neighbors().Select(id => (JsonNode)(names.GetValueOrDefault(id) ?? id.ToString()));
        var entry = new JsonObject { ["id"] = node.Name, ["silo"] = node.Silo, ["neighbors"] = new JsonArray([.. neighbors]) };
        if (node.State.DescribePosition() is { } position)
        {
            entry["position"] = position;
        }

        return entry;
    }
}
