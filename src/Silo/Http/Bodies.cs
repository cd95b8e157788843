using System.Buffers;

namespace OrleansOverlay.Silo;

internal static class Bodies
{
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
