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

    public static Task<long> WriteAll(
        Stream output, IAsyncEnumerable<KeyRecord> records, CancellationToken cancellation = default) =>
        WriteAll(output, [], records.Select(record => new DumpedKey(null, record)), cancellation);

    /// <summary>The records are numbered and the last is marked, so a reader can tell if the dump was cut.</summary>
    /// <returns>How many keys it has.</returns>
    public static async Task<long> WriteAll(
        Stream output, SavedOverlay[] overlays, IAsyncEnumerable<DumpedKey> keys, CancellationToken cancellation = default)
    {
        var (id, count) = ($"{Guid.NewGuid():n}"[..8], 0L);
        var lines = overlays.Select(LineOf).ToAsyncEnumerable().Concat(keys.Select(LineOf));
        await using var source = lines.GetAsyncEnumerator(cancellation);
        for (var hasMore = await source.MoveNextAsync(); hasMore;)
        {
            var line = source.Current;
            hasMore = await source.MoveNextAsync();
            var marked = line with { Dump = DumpCheck.Mark(id, ++count, isLast: !hasMore) };
            output.Write(JsonSerializer.SerializeToUtf8Bytes(marked, Options));
            output.WriteByte((byte)'\n');
        }

        return count - overlays.Length;
    }

    private static Line LineOf(SavedOverlay overlay) =>
        new(Format, overlay.Name, new(overlay.Blueprint.Kind, overlay.Blueprint.Settings, overlay.Copies));

    private static Line LineOf(DumpedKey dumped)
    {
        // Text is written as text, so that a dump can be searched and edited.
        var (key, value, expires) = dumped.Record;
        var line = new Line(Format, dumped.Overlay, Key: key, Expires: expires?.UtcDateTime);
        return Utf8.IsValid(value) && !value.ContainsAnyInRange((byte)0, (byte)8)
            ? line with { Value = Encoding.UTF8.GetString(value) }
            : line with { Base64 = value };
    }

    private sealed record Line(
        int Format, string? Overlay, SavedOverlay.Stored? Create = null, string? Key = null, string? Value = null,
        byte[]? Base64 = null, DateTime? Expires = null, string? Dump = null);
}
