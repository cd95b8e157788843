using System.Text.Json.Serialization;

namespace OrleansOverlay.Client.Commands;

/// <summary>A key in the console's JSON, with its value as text where it is text.</summary>
internal sealed record KeyJson(
    string Key,
    long Version,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] string? Value = null,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)] byte[]? Base64 = null)
{
    /// <summary>The seconds that it has left.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public double? Ttl { get; init; }

    /// <summary>Only in an entry that expires, since <c>load</c> takes a deadline only from a record that states its format.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public int? Format => Expires is null ? null : Lab.Files.DumpWriter.Format;

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingNull)]
    public DateTime? Expires { get; init; }
}
