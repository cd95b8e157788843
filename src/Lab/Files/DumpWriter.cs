using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Unicode;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Files;

/// <summary>Writes keys as JSON Lines that <see cref="KeyFile"/> reads back byte for byte.</summary>
internal static class DumpWriter
{
    /// <summary>The version that each record names.</summary>
    public const int Format = 1;

    private static readonly JsonSerializerOptions Options = new(JsonSerializerDefaults.Web)
    {
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    };

    /// <summary>The records are numbered and the last is marked, so a reader can tell if the dump was cut.</summary>
    /// <returns>How many keys it has.</returns>
    public static async Task<long> WriteAll(
        Stream output, IAsyncEnumerable<KeyRecord> records, CancellationToken cancellation = default)
    {
        var (id, count) = ($"{Guid.NewGuid():n}"[..8], 0L);
        await using var source = records.GetAsyncEnumerator(cancellation);
        for (var hasMore = await source.MoveNextAsync(); hasMore;)
        {
            var (key, value, expires) = source.Current;
            hasMore = await source.MoveNextAsync();

            // Text is written as text, so that a dump can be searched and edited.
            var isText = Utf8.IsValid(value) && !value.ContainsAnyInRange((byte)0, (byte)8);
            var line = new Line(
                Format, key, isText ? Encoding.UTF8.GetString(value) : null, isText ? null : value,
                expires?.UtcDateTime, DumpCheck.Mark(id, ++count, isLast: !hasMore));
            output.Write(JsonSerializer.SerializeToUtf8Bytes(line, Options));
            output.WriteByte((byte)'\n');
        }

        return count;
    }

    private sealed record Line(int Format, string Key, string? Value, byte[]? Base64, DateTime? Expires, string Dump);
}
