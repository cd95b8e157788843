using System.Net.ServerSentEvents;
using System.Text;
using System.Text.Json.Nodes;
using System.Threading.Channels;
using Microsoft.AspNetCore.Http;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class EventStreamTests(SharedCluster shared) : IDisposable
{
    private readonly HttpClient http = new();

    [Fact]
    public async Task An_idle_stream_sends_comments_and_tells_proxies_not_to_buffer()
    {
        using var body = new MemoryStream();
        var (response, events) = (new DefaultHttpContext { Response = { Body = body } }.Response, Channel.CreateUnbounded<ServerEvent>());
        var writing = EventStream.Write(response, events.Reader.ReadAllAsync(Token), TimeSpan.FromMilliseconds(5), Token);

        await Until("two comments are written", () => body.Length >= 6);
        events.Writer.TryWrite(new ServerEvent("put", new { Text = "two\nlines" }, "7"));
        events.Writer.Complete();
        await writing;

        Assert.Matches(
            """^(:\n\n){2,}event: put\ndata: \{"text":"two\\nlines"}\nid: 7\n\n(:\n\n)*$""", Encoding.UTF8.GetString(body.ToArray()));
        Assert.Equal("no", response.Headers["X-Accel-Buffering"]);
    }

    /// <summary>It takes the product's own interval, and a real route. A minute is what nginx allows by default.</summary>
    [Fact, Trait("Size", "Sweep")]
    public async Task A_silo_sends_a_comment_on_an_idle_stream_before_a_proxy_would_close_it()
    {
        var (overlay, silo) = (await shared.Cluster.Create(2), (await shared.Cluster.Silos())[0]);
        using var stream = new StreamReader(
            await http.GetStreamAsync($"{silo.Http}/v1/overlays/{overlay.Name}/nodes/n1/broadcasts", Token));
        Assert.Equal("event: listening", await NextLine());
        while (await NextLine() is { Length: > 0 })
        {
        }

        Assert.Equal(":", await NextLine());

        Task<string?> NextLine() => stream.ReadLineAsync(Token).AsTask().WaitAsync(TimeSpan.FromMinutes(1), Token);
    }

    [Fact]
    public async Task A_stream_resumes_on_another_silo_or_says_that_there_was_a_gap()
    {
        var (overlay, silos) = (await shared.Cluster.Create(2), await shared.Cluster.Silos());

        var listening = (await Read(0, "broadcasts", null, "listening"))[0].EventId;
        await overlay.Peers.Broadcast("n2", "one"u8.ToArray(), Token);
        await overlay.Peers.Broadcast("n2", "two"u8.ToArray(), Token);
        var missed = await Read(1, "broadcasts", listening, "listening", "broadcast", "broadcast");
        var again = await Read(2, "broadcasts", missed[1].EventId, "listening", "broadcast");
        Assert.Equal(
            ["one", "two", "two"], new[] { missed[1], missed[2], again[1] }.Select(item => (string)JsonNode.Parse(item.Data)!["text"]!));
        await Read(0, "broadcasts", "1-0", "listening", "gap", "broadcast");
        await Read(0, "broadcasts", "nonsense", "listening", "gap");

        var set = (await Read(0, "neighbors/watch", null, "neighbors"))[0].EventId;
        using var resumed = await Open(1, "neighbors/watch", set);
        await overlay.Leave("n2", Token);
        await Take(resumed, "neighbors");
        await Read(2, "neighbors/watch", set, "gap", "neighbors");

        async Task<HttpResponseMessage> Open(int silo, string route, string? lastId)
        {
            using var request = new HttpRequestMessage(HttpMethod.Get, $"{silos[silo].Http}/v1/overlays/{overlay.Name}/nodes/n1/{route}");
            request.Headers.Add("Last-Event-ID", lastId);
            return await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, Token);
        }

        async Task<SseItem<string>[]> Read(int silo, string route, string? lastId, params string[] types)
        {
            using var response = await Open(silo, route, lastId);
            return await Take(response, types);
        }

        static async Task<SseItem<string>[]> Take(HttpResponseMessage response, params string[] types)
        {
            var items = await SseParser.Create(await response.Content.ReadAsStreamAsync(Token)).EnumerateAsync(Token).Take(types.Length)
                .ToArrayAsync(Token).AsTask().WaitAsync(Limit, Token);
            Assert.Equal(types, items.Select(item => item.EventType));
            return items;
        }
    }

    [Fact]
    public async Task The_OpenAPI_document_has_names_bodies_headers_and_the_bearer_scheme()
    {
        var document = JsonNode.Parse(await http.GetStringAsync($"{(await shared.Cluster.Silos())[0].Http}/openapi/v1.json", Token))!;
        var operations = document["paths"]!.AsObject().SelectMany(path => path.Value!.AsObject())
            .ToDictionary(operation => (string?)operation.Value!["operationId"] ?? "unnamed", operation => operation.Value!);

        Assert.DoesNotContain("unnamed", operations.Keys);
        Assert.Equal("bearer", (string?)document["components"]!["securitySchemes"]!["bearer"]!["scheme"]);
        Assert.NotNull(operations["putKey"]["requestBody"]!["content"]!["application/octet-stream"]);
        Assert.NotNull(operations["getKey"]["responses"]!["200"]!["headers"]!["ETag"]);
        Assert.NotNull(operations["joinNode"]["requestBody"]!["content"]!["application/json"]);
        Assert.Contains(operations["putKey"]["parameters"]!.AsArray(), parameter => (string?)parameter!["name"] == "If-Match");
    }

    public void Dispose() => http.Dispose();
}
