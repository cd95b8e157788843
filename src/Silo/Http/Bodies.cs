using System.Buffers;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace OrleansOverlay.Silo;

internal static class Bodies
{
    private const int MaxJsonBytes = 16 << 10;

    private static readonly JsonSerializerOptions Strict =
        new(JsonSerializerDefaults.Web) { UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow };

    /// <summary>Reads a small JSON object whose fields are all optional, whatever content type it claims.</summary>
    /// <param name="fields">What it may hold, for the refusal.</param>
    public static async Task<T> ReadJson<T>(this HttpRequest request, string what, string fields)
    {
        var body = await request.ReadAtMost(MaxJsonBytes, what);
        try
        {
            return JsonSerializer.Deserialize<T>(body.Length > 0 ? body : "{}"u8, Strict) ?? throw new JsonException(null, "$", 0, 0);
        }
        catch (JsonException error)
        {
            throw OverlayException.BadInput($"the body of {what} is JSON with {fields}; the fault is at {error.Path}");
        }
    }

    /// <summary>Reads a request's whole body, and refuses it as soon as it is known to be too long.</summary>
    /// <param name="what">What the body is, for the refusal.</param>
    public static async Task<byte[]> ReadAtMost(this HttpRequest request, int limit, string what)
    {
        for (var length = request.ContentLength ?? 0; length <= limit;)
        {
            var read = await request.BodyReader.ReadAsync(request.HttpContext.RequestAborted);
            length = read.Buffer.Length;
            var body = read.IsCompleted && length <= limit ? read.Buffer.ToArray() : null;
            request.BodyReader.AdvanceTo(body is null ? read.Buffer.Start : read.Buffer.End, read.Buffer.End);
            if (body is not null)
            {
                return body;
            }
        }

        throw new OverlayException(Refusal.TooLarge, $"{what} may have at most {limit:#,0} bytes");
    }
}
