using System.Net;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class KeyRouteTests(SharedCluster shared) : IDisposable
{
    private readonly TestCluster cluster = shared.Cluster;
    private readonly HttpClient http = new();

    [Fact]
    public async Task Any_key_survives_percent_encoding_and_is_served_by_every_silo()
    {
        var (overlay, silos) = (await cluster.Create(10), await cluster.Silos());
        string[] keys = ["a/b", "a%2Fb", "..", ".", "a b+c", "?#&=", "ключ 🗝", "100%", "/", "a\\b", new string('é', 512)];

        foreach (var (index, key) in keys.Index())
        {
            var encoded = Uri.EscapeDataString(key).Replace(".", "%2E", StringComparison.Ordinal);
            Assert.Equal(
                HttpStatusCode.NoContent, (await Send(HttpMethod.Put, silos[0], overlay.Name, encoded, [(byte)index, 0, 255])).StatusCode);
            Assert.Equal([(byte)index, 0, 255], (await overlay.Keys.Get(key, Token))?.Value);
            var read = await Send(HttpMethod.Get, silos[1 + (index % 2)], overlay.Name, encoded);
            Assert.Equal([(byte)index, 0, 255], await read.Content.ReadAsByteArrayAsync(Token));
        }
    }

    [Fact]
    public async Task ETags_make_writes_conditional()
    {
        var (overlay, silo) = ((await cluster.Create(5)).Name, (await cluster.Silos())[0]);

        Assert.Equal(HttpStatusCode.PreconditionFailed, (await Send(HttpMethod.Put, silo, overlay, "k", [0], "If-Match", "*")).StatusCode);
        var first = (await Send(HttpMethod.Put, silo, overlay, "k", [1], "If-None-Match", "*")).Headers.ETag!.Tag;
        Assert.Equal(
            HttpStatusCode.PreconditionFailed, (await Send(HttpMethod.Put, silo, overlay, "k", [2], "If-None-Match", "*")).StatusCode);
        Assert.Equal(first, (await Send(HttpMethod.Get, silo, overlay, "k")).Headers.ETag!.Tag);
        Assert.Equal(HttpStatusCode.NoContent, (await Send(HttpMethod.Put, silo, overlay, "k", [3], "If-Match", first)).StatusCode);
        Assert.Equal(
            HttpStatusCode.PreconditionFailed, (await Send(HttpMethod.Delete, silo, overlay, "k", null, "If-Match", first)).StatusCode);
        Assert.Equal(HttpStatusCode.NoContent, (await Send(HttpMethod.Delete, silo, overlay, "k", null, "If-Match", "*")).StatusCode);
        Assert.Equal(HttpStatusCode.NotFound, (await Send(HttpMethod.Get, silo, overlay, "k")).StatusCode);
        Assert.Equal(HttpStatusCode.NotFound, (await Send(HttpMethod.Delete, silo, overlay, "k")).StatusCode);
    }

    [Fact]
    public async Task Preconditions_follow_RFC_9110()
    {
        var (overlay, silo) = (await cluster.Create(5), (await cluster.Silos())[0]);
        (string Method, bool Present, string Header, string Tags, int Status)[] cases =
        [
            ("PUT", true, "If-Match", "\"7\", \"@\"", 204),
            ("PUT", true, "If-Match", "\"a,b\",, W/\"@\" ,\"@\"", 204),
            ("PUT", true, "If-Match", "\"7\", \"8\"", 412),
            ("PUT", true, "If-Match", "W/\"@\"", 412),
            ("PUT", true, "If-Match", "\"0@\"", 412),
            ("PUT", true, "If-Match", "\"soon\"", 412),
            ("PUT", true, "If-Match", "", 412),
            ("PUT", true, "If-Match", ", ,", 412),
            ("PUT", false, "If-Match", "", 412),
            ("DELETE", true, "If-Match", "", 412),
            ("GET", true, "If-Match", "", 412),
            ("PUT", true, "If-None-Match", "", 204),
            ("PUT", true, "If-Match", "\"@", 400),
            ("PUT", true, "If-Match", "*, \"@\"", 400),
            ("PUT", true, "If-None-Match", "\"7\"", 204),
            ("PUT", true, "If-None-Match", "\"7\", W/\"@\"", 412),
            ("PUT", false, "If-None-Match", "\"7\"", 204),
            ("PUT", false, "If-Match", "\"7\"", 412),
            ("DELETE", true, "If-Match", "\"7\", \"@\"", 204),
            ("DELETE", true, "If-None-Match", "\"@\"", 412),
            ("DELETE", false, "If-Match", "\"7\"", 404),
            ("GET", true, "If-None-Match", "\"7\", W/\"@\"", 304),
            ("GET", true, "If-Match", "W/\"@\"", 412),
            ("HEAD", true, "If-None-Match", "*", 304),
            ("HEAD", false, "If-Match", "*", 404),

            // Not in the standard, but scripts rely on them.
            ("PUT", true, "If-Match", "@", 204),
            ("PUT", false, "If-Match", "\"0\"", 204),
        ];

        var wrong = new List<string>();
        foreach (var (index, each) in cases.Index())
        {
            var version = each.Present ? (await overlay.Keys.Put($"k{index}", [1], cancellation: Token)).Version : 0;
            var tags = each.Tags.Replace("@", $"{version}", StringComparison.Ordinal);
            var response = await Send(
                new(each.Method), silo, overlay.Name, $"k{index}", each.Method == "PUT" ? [2] : null, each.Header, tags);
            var changed = ((await overlay.Keys.Get($"k{index}", Token))?.Version ?? 0) != version;
            wrong.AddRange(
                ((int)response.StatusCode, changed) == (each.Status, each.Status == 204) ? [] : [$"{each}: {response.StatusCode}"]);
        }

        Assert.True(wrong.Count == 0, string.Join('\n', wrong));
    }

    [Fact]
    public async Task HEAD_is_GET_without_the_body()
    {
        var (overlay, silo) = (await cluster.Create(5), (await cluster.Silos())[0]);
        var put = await overlay.Keys.Put("k", [1, 2, 3], cancellation: Token);

        var head = await Send(HttpMethod.Head, silo, overlay.Name, "k");
        Assert.Equal(
            (HttpStatusCode.OK, $"\"{put.Version}\"", 3), (head.StatusCode, head.Headers.ETag?.Tag, head.Content.Headers.ContentLength));
        Assert.Empty(await head.Content.ReadAsByteArrayAsync(Token));
    }

    [Fact]
    public async Task Each_refusal_has_its_status()
    {
        var (overlay, empty, silo) = ((await cluster.Create(5)).Name, (await cluster.Create(0)).Name, (await cluster.Silos())[0]);
        var largest = new byte[StoreLimits.MaxValueBytes];

        Assert.Equal(HttpStatusCode.NoContent, (await Send(HttpMethod.Put, silo, overlay, "k", largest)).StatusCode);
        Assert.Equal(
            HttpStatusCode.NoContent, (await Send(HttpMethod.Put, silo, overlay, "k", largest, "Transfer-Encoding", "chunked")).StatusCode);
        Assert.Equal(HttpStatusCode.RequestEntityTooLarge, (await Send(HttpMethod.Put, silo, overlay, "k", [.. largest, 1])).StatusCode);
        Assert.Equal(
            HttpStatusCode.RequestEntityTooLarge,
            (await Send(HttpMethod.Put, silo, overlay, "k", [.. largest, 1], "Transfer-Encoding", "chunked")).StatusCode);
        Assert.Equal(
            HttpStatusCode.RequestEntityTooLarge, (await Send(HttpMethod.Put, silo, overlay, new string('k', 1025), [1])).StatusCode);
        Assert.Equal(HttpStatusCode.BadRequest, (await Send(HttpMethod.Get, silo, overlay, "%FF")).StatusCode);
        Assert.Equal(HttpStatusCode.NotFound, (await Send(HttpMethod.Put, silo, "nowhere", "k", [1])).StatusCode);
        Assert.Equal(HttpStatusCode.NoContent, (await Send(HttpMethod.Put, silo, empty, "k", [1])).StatusCode);
        Assert.Equal("ready\n", await http.GetStringAsync($"{silo.Http}/readyz", Token));
        Assert.Equal("alive\n", await http.GetStringAsync($"{silo.Http}/healthz", Token));
    }

    public void Dispose() => http.Dispose();

    private async Task<HttpResponseMessage> Send(
        HttpMethod method, SiloCard silo, string overlay, string key, byte[]? body = null, string? header = null, string? value = null)
    {
        var address = new Uri(
            $"{silo.Http}/v1/overlays/{overlay}/keys/{key}",
            new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true });
        using var request = new HttpRequestMessage(method, address) { Content = body is null ? null : new ByteArrayContent(body) };
        if (header is not null)
        {
            request.Headers.TryAddWithoutValidation(header, value);
        }

        return await http.SendAsync(request, Token);
    }
}
