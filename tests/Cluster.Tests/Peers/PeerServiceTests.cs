using System.Net;
using System.Net.Http.Json;
using System.Net.ServerSentEvents;
using System.Text.Json.Nodes;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class PeerServiceTests(SharedCluster shared) : IDisposable
{
    private readonly TestCluster cluster = shared.Cluster;
    private readonly CancellationTokenSource limit = new(Limit);

    [Fact]
    public async Task A_broadcast_reaches_each_of_2000_listening_nodes_once()
    {
        var overlay = await cluster.Create(2000);
        var listeners = await Task.WhenAll(Enumerable.Range(1, 2000).Select(number => overlay.Peers.Listen($"n{number}", limit.Token)));

        Assert.Equal(2000, await overlay.Peers.Broadcast("n1", "first"u8.ToArray(), Token));
        Assert.Equal(
            2000,
            (int)(await cluster.Console("broadcast", "--from", "n2", "last", "--json", "--overlay", overlay.Name)).Ok().Json["reached"]!);

        var heard = await Task.WhenAll(
            listeners.Select(listener => listener.Take(2).Select(next => (next.From, next.Text, next.AfterGap)).ToListAsync().AsTask()));
        Assert.All(heard, both => Assert.Equal([("n1", "first", false), ("n2", "last", false)], both));
        await cluster.Client.Drop(overlay.Name, Token);
    }

    [Fact]
    public async Task A_listener_that_falls_far_behind_is_told_so()
    {
        var overlay = await cluster.Create(2);
        var listener = await overlay.Peers.Listen("n2", limit.Token);

        for (var number = 0; number <= Mailbox.Capacity; number++)
        {
            await overlay.Peers.Broadcast("n1", BitConverter.GetBytes(number), Token);
        }

        Assert.Equal(
            [(1, true), (2, false)],
            await listener.Take(2).Select(next => (BitConverter.ToInt32(next.Payload), next.AfterGap)).ToListAsync(Token));
    }

    [Fact]
    public async Task A_question_that_is_held_when_its_node_goes_is_answered_and_so_uses_up_no_patience()
    {
        var overlay = await cluster.Create(3);
        var line = new NodeLine(overlay, "n1");
        var known = (await Ask(null)).Neighbors;
        var held = Ask(known);

        // A silo takes one client's questions in order.
        await Ask(null);
        await overlay.Leave("n1", Token);

        Assert.Equal(known, (await held).Neighbors);

        Task<Neighborhood> Ask(PeerInfo[]? neighbors) =>
            line.CallOnce((gate, life, node) => gate.WatchNeighbors(life, node, null, neighbors), limit.Token);
    }

    [Fact]
    public async Task A_watcher_gets_the_current_set_then_changes_that_add_up_to_the_truth_and_an_end()
    {
        var overlay = await cluster.Create(0);
        await using var first = await overlay.Peers.Join(
            "first", new Dictionary<string, string> { ["address"] = "here" }, cancellation: Token);
        await overlay.Join("watcher", cancellation: Token);
        await using var updates = overlay.Peers.Watch("watcher", limit.Token).GetAsyncEnumerator(Token);
        await updates.MoveNextAsync();
        Assert.Equal("here", updates.Current.Added.Single().Metadata["address"]);

        var known = updates.Current.Neighbors.ToHashSet();
        for (var round = 0; round < 12; round++)
        {
            // Several steps pass between reads, so the watcher is always behind.
            await overlay.Apply(
                [Change.Crash(known.First().Id), .. Enumerable.Range(0, 4).Select(number => Change.Join($"n{round}.{number}"))], Token);
            await overlay.Settle(Limit, Token);
            var truth = (await overlay.Neighbors("watcher", Token)).Select(node => node.Name).ToList();
            while (!known.Select(peer => peer.Id).Order(StringComparer.Ordinal).SequenceEqual(truth))
            {
                await updates.MoveNextAsync();
                known = [.. known.Except(updates.Current.Removed), .. updates.Current.Added];
                Assert.True(known.SetEquals(updates.Current.Neighbors));
            }
        }

        var next = updates.MoveNextAsync().AsTask();
        await overlay.Crash("watcher", Token);
        Assert.Equal(Refusal.NotFound, (await Assert.ThrowsAsync<OverlayException>(() => next)).Refusal);
    }

    [Fact]
    public async Task A_lapsed_lease_crashes_its_node_and_a_live_peer_stays_or_comes_back()
    {
        var overlay = await cluster.Create(3);
        var peer = await overlay.Peers.Join("alive", lease: TimeSpan.FromSeconds(5), cancellation: Token);
        (await cluster.Console("join", "silent", "--lease", "6", "--meta", "role=test", "--overlay", overlay.Name)).Ok();

        await Until("the silent node is crashed", async () => await overlay.MembersAmong(["alive", "silent"], Token) is ["alive"]);
        (await cluster.Console("renew", "silent", "--overlay", overlay.Name)).Refused(1, "there is no node 'silent'");

        await overlay.Crash("alive", Token);
        await Until("the peer has joined again", async () => await overlay.MembersAmong(["alive"], Token) is [_]);
        await peer.DisposeAsync();
        Assert.Empty(await overlay.MembersAmong(["alive"], Token));
    }

    [Fact]
    public async Task A_process_joins_watches_listens_and_samples_over_HTTP()
    {
        var overlay = await cluster.Create(1);
        using var http = new HttpClient { BaseAddress = new Uri((await cluster.Silos())[0].Http!) };
        var (old, joiner) = ($"/v1/overlays/{overlay.Name}/nodes/n1", $"/v1/overlays/{overlay.Name}/nodes/a%2Fb%20%25");
        await using var watch = await Events($"{old}/neighbors/watch");
        await using var listen = await Events($"{old}/broadcasts");
        Assert.Empty((await Next(watch, "neighbors"))["neighbors"]!.AsArray());
        await Next(listen, "listening");

        Assert.Equal(HttpStatusCode.BadRequest, (await http.PutAsJsonAsync(joiner, new { lease = 60 }, Token)).StatusCode);
        Assert.Equal(
            HttpStatusCode.Created,
            (await http.PutAsJsonAsync(joiner, new { metadata = new { port = "9" }, leaseSeconds = 600 }, Token)).StatusCode);
        Assert.Equal(HttpStatusCode.Conflict, (await http.PutAsync(joiner, null, Token)).StatusCode);
        Assert.Equal("""{"id":"a/b %","metadata":{"port":"9"}}""", (await Next(watch, "neighbors"))["added"]![0]!.ToJsonString());
        Assert.Equal(HttpStatusCode.NoContent, (await http.PostAsync($"{joiner}/lease", null, Token)).StatusCode);
        Assert.Equal(
            """{"reached":2}""",
            await (await http.PostAsync($"{joiner}/broadcasts", new StringContent("two\nlines"), Token)).Content.ReadAsStringAsync(Token));
        Assert.Equal("two\nlines", (string)(await Next(listen, "broadcast"))["text"]!);
        var sample = JsonNode.Parse(await http.GetStringAsync($"{joiner}/sample?count=100", Token))!["nodes"]!.AsArray();
        Assert.Equal((100, 2), (sample.Count, sample.DistinctBy(node => (string)node!["id"]!).Count()));

        Assert.Equal(HttpStatusCode.NoContent, (await http.DeleteAsync($"{old}?crash=true", Token)).StatusCode);
        await Next(watch, "gone");
        Assert.Equal(HttpStatusCode.NotFound, (await http.GetAsync($"{old}/neighbors/watch", Token)).StatusCode);
        Assert.NotNull(
            JsonNode.Parse(await http.GetStringAsync("/openapi/v1.json", Token))!["paths"]!["/v1/overlays/{name}/nodes/{id}/sample"]);

        async Task<IAsyncEnumerator<SseItem<string>>> Events(string path) =>
            SseParser.Create(await http.GetStreamAsync(path, limit.Token)).EnumerateAsync(limit.Token).GetAsyncEnumerator();

        static async Task<JsonNode> Next(IAsyncEnumerator<SseItem<string>> events, string type)
        {
            Assert.True(await events.MoveNextAsync());
            Assert.Equal(type, events.Current.EventType);
            return JsonNode.Parse(events.Current.Data)!;
        }
    }

    public void Dispose() => limit.Dispose();
}
