using System.Net;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>One way of reaching an overlay's keys.</summary>
internal sealed record Keys(
    Func<string, ValueTask<Versioned?>> Get, Func<string, byte[], long?, ValueTask<WriteResult>> Put,
    Func<string, long?, ValueTask<WriteResult>> Delete)
{
    public static Keys Of(StoreClient store) =>
        new(key => store.Get(key), (key, value, version) => store.Put(key, value, version), (key, version) => store.Delete(key, version));

    /// <param name="http">Has one silo as its base address.</param>
    public static Keys Of(HttpClient http, string overlay)
    {
        return new(
            async key => await Send(HttpMethod.Get, key, null, null) is ({ Applied: true } result, var value)
                ? new Versioned(value, result.Version)
                : null,
            async (key, value, version) => (await Send(HttpMethod.Put, key, value, version)).Result,
            async (key, version) => (await Send(HttpMethod.Delete, key, null, version)).Result);

        async Task<(WriteResult Result, byte[] Value)> Send(HttpMethod method, string key, byte[]? value, long? version)
        {
            using var request = new HttpRequestMessage(method, $"/v1/overlays/{overlay}/keys/{Uri.EscapeDataString(key)}");
            request.Content = value is null ? null : new ByteArrayContent(value);
            if (version is not null)
            {
                request.Headers.Add(version == 0 ? "If-None-Match" : "If-Match", version == 0 ? "*" : $"\"{version}\"");
            }

            try
            {
                using var response = await http.SendAsync(request);
                var verdict = response.StatusCode switch
                {
                    HttpStatusCode.OK or HttpStatusCode.NoContent => Verdict.Done,
                    HttpStatusCode.NotFound => Verdict.Absent,
                    HttpStatusCode.PreconditionFailed => Verdict.Mismatch,
                    var status =>
                        throw new OverlayException(status == HttpStatusCode.Gone ? Refusal.Lost : Refusal.OutcomeUnknown, $"{status}"),
                };
                return (
                    new WriteResult(verdict, long.Parse(response.Headers.ETag?.Tag.Trim('"') ?? "0", provider: null)),
                    await response.Content.ReadAsByteArrayAsync());
            }
            catch (Exception error) when (error is HttpRequestException or TaskCanceledException)
            {
                throw new OverlayException(Refusal.OutcomeUnknown, error.Message);
            }
        }
    }
}
