using System.Text.Json;
using System.Text.Json.Serialization;

namespace OrleansOverlay.Silo;

/// <summary>A part of the dashboard's data, written as JSON once for all browsers.</summary>
/// <param name="Id">Random, so that one from another silo is never taken for the one that a browser has.</param>
[GenerateSerializer, Immutable, Alias("overlay.Edition")]
internal sealed record Edition(long Id, byte[] Json)
{
    public static JsonSerializerOptions Options { get; } =
        new(JsonSerializerDefaults.Web) { DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull };

    public static Edition Of<T>(T value) =>
        new(Random.Shared.NextInt64(1, long.MaxValue), JsonSerializer.SerializeToUtf8Bytes(value, Options));
}
