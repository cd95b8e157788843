using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Nodes;
using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Snapshots;

/// <summary>An overlay between two steps as a JSON document, with each entry as its node holds it.</summary>
internal static class Snapshot
{
    /// <summary>The version that each snapshot names.</summary>
    public const int Format = 1;

    private static readonly JsonWriterOptions Options = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    /// <summary>A simulated overlay as it is now.</summary>
    public static JsonObject Of(Simulator simulator) => Of(simulator.Blueprint, simulator.Protocol, simulator.View());

    /// <summary>Any view, such as a live overlay's.</summary>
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

    /// <summary>Opens a saved snapshot, and checks every part of it that an export relies on.</summary>
    public static JsonObject Read(UserFile file)
    {
        try
        {
            var limits = new JsonDocumentOptions { MaxDepth = FileLimits.MaxNesting, AllowDuplicateProperties = false };
            var snapshot = JsonNode.Parse(file.ReadDocument(), documentOptions: limits).Present().AsObject();
            if (snapshot["format"].Present().ToString() is var format && format != $"{Format}")
            {
                throw file.Error($"the format is {UserFile.Quote(format)}, and this version reads only format {Format}");
            }

            _ = (Layout.Of(Topology.Of(snapshot), snapshot), snapshot.ToJsonString());
            return snapshot;
        }
        catch (JsonException error)
        {
            throw file.Error((int)(error.LineNumber ?? 0) + 1, $"this is not valid JSON: {JsonRecords.CauseOf(error)}");
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException or FormatException)
        {
            throw file.Error("this is not a snapshot as 'overlay export' writes it: a field is missing, repeated or of the wrong type");
        }
    }

    /// <summary>Writes it as one line of JSON.</summary>
    public static void Write(JsonObject snapshot, Stream output)
    {
        using (var writer = new Utf8JsonWriter(output, Options))
        {
            snapshot.WriteTo(writer);
        }

        output.WriteByte((byte)'\n');
    }

    internal static JsonNode Present(this JsonNode? field) => field ?? throw new InvalidOperationException("a snapshot lacks a field");

    internal static string Text(this JsonNode? field) => field.Present().GetValue<string>();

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
