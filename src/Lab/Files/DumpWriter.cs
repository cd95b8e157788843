using System.Buffers;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;

namespace OrleansOverlay.Lab.Files;

/// <summary>
/// Writes keys as JSON Lines that <see cref="KeyFile"/> reads back byte for byte. The stream stays the caller's to flush
/// and close.
/// </summary>
public sealed class DumpWriter(Stream output)
{
    public const int Format = 1;

    private static readonly JsonWriterOptions Options = new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping };

    private readonly ArrayBufferWriter<byte> line = new();

    public long Count { get; private set; }

    /// <summary>Text is written as text, so that a dump can be searched and edited.</summary>
    public void Write(string key, ReadOnlySpan<byte> value)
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

            json.WriteEndObject();
        }

        line.Write("\n"u8);
        output.Write(line.WrittenSpan);
        Count++;
    }
}
