using System.Globalization;
using System.Net;
using System.Net.ServerSentEvents;
using System.Text.Json.Nodes;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Expiry and watch through HTTP and the console.</summary>
[Collection(SharedCluster.Name)]
public sealed class KeyWatchTests(SharedCluster shared) : IDisposable
{
    private readonly TestCluster cluster = shared.Cluster;
    private readonly HttpClient http = new();

    [Fact]
    public async Task A_stream_tells_of_puts_and_expiries_and_resumes_on_another_silo_or_says_that_there_was_a_gap()
    {
        var (overlay, silos) = (await cluster.Create(5), await cluster.Silos());
        await overlay.Keys.Put("a/bytes", [255], cancellation: Token);
        await using var stream = Events(0, "prefix=a%2F", null);
        Assert.Matches("""^\{"event":"put","key":"a/bytes","version":\d+,"base64":"/w=="}$""", (await Next(stream, "put")).Data);
        var ready = await Next(stream, "ready");

        await Send(HttpMethod.Put, "keys/a%2Fbrief?ttl=3600");
        Assert.Equal("text", (string?)JsonNode.Parse((await Next(stream, "put")).Data)!["value"]);
        var left = (await Send(HttpMethod.Head, "keys/a%2Fbrief")).Headers.GetValues("Overlay-TTL").Single();
        Assert.InRange(double.Parse(left, CultureInfo.InvariantCulture), 3000, 3601);
        await using var behind = Events(1, "prefix=a%2F", ready.EventId);
        _ = (await Next(behind, "gap"), await Next(behind, "put"), await Next(behind, "put"), await Next(behind, "ready"));

        await Send(HttpMethod.Put, "keys/a%2Fbrief?ttl=0.001");
        while (await stream.MoveNextAsync() && stream.Current.EventType == "put")
        {
        }

        Assert.Equal(("delete", ready.EventId), (stream.Current.EventType, stream.Current.EventId));
        await using var resumed = Events(2, "prefix=a%2F", stream.Current.EventId);
        await Next(resumed, "ready");

        string[] malformed = ["keys/k?ttl=0", "keys/k?ttl=soon", "keys/k?ttl=NaN", "keys/k?ttl=1e99", "watch", "watch?key=a&prefix=b"];
        foreach (var bad in malformed)
        {
            Assert.Equal(HttpStatusCode.BadRequest, (await Send(bad[0] == 'k' ? HttpMethod.Put : HttpMethod.Get, bad)).StatusCode);
        }

        await cluster.Client.Drop(overlay.Name, Token);
        await Next(resumed, "gone");

        async Task<HttpResponseMessage> Send(HttpMethod method, string route)
        {
            using var request = new HttpRequestMessage(method, $"{silos[1].Http}/v1/overlays/{overlay.Name}/{route}");
            request.Content = method == HttpMethod.Put ? new StringContent("text") : null;
            return await http.SendAsync(request, Token);
        }

        async IAsyncEnumerator<SseItem<string>> Events(int silo, string query, string? lastId)
        {
            using var request = new HttpRequestMessage(HttpMethod.Get, $"{silos[silo].Http}/v1/overlays/{overlay.Name}/watch?{query}");
            request.Headers.Add("Last-Event-ID", lastId);
            using var response = await http.SendAsync(request, HttpCompletionOption.ResponseHeadersRead, Token);
            await foreach (var item in SseParser.Create(await response.Content.ReadAsStreamAsync(Token)).EnumerateAsync(Token))
            {
                yield return item;
            }
        }
    }

    [Fact]
    public async Task The_console_puts_a_key_with_a_deadline_that_a_dump_carries_and_watches_it()
    {
        var (source, target) = (await cluster.Create(3), await cluster.Create(3));
        var file = Path.Combine(cluster.Local.Folder, "keys.jsonl");
        await using var watch = new RunningProgram(
            Programs.Console("--cluster", cluster.Local.Folder, "--overlay", target.Name, "watch", "k", "--json"));
        (await In(source, "put", "k", "v", "--ttl", "-1")).Refused(2, "a time to live is above 0");
        (await In(source, "watch")).Refused(2, "either a key or --prefix");
        var put = (await In(source, "put", "k", "v", "--ttl", "3600", "--json")).Ok().Json;
        await source.Keys.Put("stays", [1], cancellation: Token);

        (await In(source, "dump", file)).Ok();
        await File.AppendAllLinesAsync(file, ["""{"format":1,"key":"late","value":"","expires":"2001-01-01T00:00:00Z"}"""], Token);
        Assert.Equal("""{"event":"ready"}""", await watch.NextLine());
        Assert.Contains("left out 1 key whose deadline has passed", (await In(target, "load", file)).Ok().Error, StringComparison.Ordinal);

        Assert.Equal(await Deadlines(source), await Deadlines(target));
        var got = (await In(target, "get", "k", "--json")).Ok().Json;
        Assert.InRange((double)got["ttl"]!, 3000, (double)put["ttl"]!);
        Assert.True((long)got["version"]! > (long)put["version"]!, "a version from before the restore could match again");
        Assert.Equal($$"""{"event":"put","key":"k","version":{{got["version"]}},"value":"v"}""", await watch.NextLine());

        Task<Ran> In(Overlay overlay, params string[] arguments) => cluster.Console(["--overlay", overlay.Name, .. arguments]);

        static async Task<(string, DateTimeOffset?)[]> Deadlines(Overlay overlay) =>
            await overlay.Keys.ScanAll(KeyRange.All, Token).Select(entry => (entry.Key, entry.Deadline)).ToArrayAsync(Token);
    }

    public void Dispose() => http.Dispose();

    private static async Task<SseItem<string>> Next(IAsyncEnumerator<SseItem<string>> stream, string type)
    {
        Assert.True(await stream.MoveNextAsync().AsTask().WaitAsync(Limit, Token));
        Assert.Equal(type, stream.Current.EventType);
        return stream.Current;
    }
}
