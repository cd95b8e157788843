using System.Buffers;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Files;

/// <summary>
/// Writes keys as JSON Lines that <see cref="KeyFile"/> reads back byte for byte. The stream stays the caller's to flush
/// and close.
/// </summary>
public sealed class DumpWriter(Stream output)
{
    /// <summary>The version that each record names.</summary>
    public const int Format = 1;

    private static readonly JsonWriterOptions Options = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    private readonly ArrayBufferWriter<byte> line = new();

    /// <summary>How many records have been written.</summary>
    public long Count { get; private set; }

    /// <summary>Writes a whole dump. Its records are numbered and the last is marked, so a reader can tell if it was cut.</summary>
    /// <returns>How many keys it has.</returns>
    public static async Task<long> WriteAll(Stream output, IAsyncEnumerable<KeyRecord> records, CancellationToken cancellation = default)
    {
        var (writer, id) = (new DumpWriter(output), $"{Guid.NewGuid():n}"[..8]);
        await using var source = records.GetAsyncEnumerator(cancellation);
        for (var hasMore = await source.MoveNextAsync(); hasMore;)
        {
            var (key, value, expires) = source.Current;
            hasMore = await source.MoveNextAsync();
            writer.Write(key, value, expires, DumpCheck.Mark(id, writer.Count + 1, isLast: !hasMore));
        }

        return writer.Count;
    }

    /// <summary>Writes one record that stands alone. Text is written as text, so that a dump can be searched and edited.</summary>
    public void Write(string key, ReadOnlySpan<byte> value) => Write(key, value, expires: null, mark: null);

    private void Write(string key, ReadOnlySpan<byte> value, DateTimeOffset? expires, string? mark)
    {
        line.ResetWrittenCount();
        using (var json = new Utf8JsonWriter(line, Options))
        {
            json.WriteStartObject();
            json.WriteNumber("format", Format);
            json.WriteString("key", key);
            if (Utf8.IsValid(value) && !value.ContainsAnyInRange((byte)0, (byte)8))
            {
                json.WriteString("value", value);
            }
            else
            {
                json.WriteBase64String("base64", value);
            }

            if (expires is { } deadline)
            {
                json.WriteString("expires", deadline.UtcDateTime);
            }

            if (mark is not null)
            {
                json.WriteString("dump", mark);
            }

            json.WriteEndObject();
        }

        line.Write("\n"u8);
        output.Write(line.WrittenSpan);
        Count++;
    }
}
