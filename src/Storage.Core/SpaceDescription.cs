using System.Text.Json;

namespace OrleansOverlay.Interfaces;

/// <summary>An overlay's kind and settings, as the store's table keeps them. Its names are part of the data folder's format.</summary>
internal sealed record SpaceDescription(string Kind, IReadOnlyDictionary<string, string> Settings)
{
    public static SpaceDescription FromJson(string text) =>
        JsonSerializer.Deserialize<SpaceDescription>(text, JsonSerializerOptions.Web)!;

    public string ToJson() => JsonSerializer.Serialize(this, JsonSerializerOptions.Web);
}
