using System.Net.ServerSentEvents;
using System.Text.Json.Nodes;
using static OrleansOverlay.Cluster.Tests.PeerHttp;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class OwnershipTests(SharedCluster shared) : IDisposable
{
    internal static readonly string[] OnOwnNode =
    [
        "GET /nodes/a", "PATCH /nodes/a", "POST /nodes/a/lease", "GET /nodes/a/neighbors", "GET /nodes/a/neighbors/watch",
        "POST /nodes/a/broadcasts", "GET /nodes/a/broadcasts", "GET /nodes/a/sample", "DELETE /nodes/a", "DELETE /nodes/a?crash=true",
        "PUT /nodes/a?replace=true",
    ];

    private readonly TestCluster cluster = shared.Cluster;
    private readonly CancellationTokenSource limit = new(Limit);

    [Fact]
    public async Task Over_HTTP_a_retry_succeeds_a_restart_takes_over_in_place_and_the_old_ticket_then_changes_nothing()
    {
        var overlay = await cluster.Create(12);
        using var http = new PeerHttp((await cluster.Silos())[0], overlay.Name);
        Assert.Equal(201, await http.Status("PUT /nodes/a", body: Body("old", ticket: "mine")));
        Assert.Equal("mine", (string)(await http.Json("PUT /nodes/a", body: Body("old", ticket: "mine")))["ticket"]!);
        Assert.Equal(409, await http.Status("PUT /nodes/a", body: Body("other", ticket: "theirs")));
        Assert.Equal(409, await http.Status("PUT /nodes/a", body: Body("other")));
        await overlay.Settle(Limit, Token);
        var links = await Links(overlay);
        using var stream = await http.Open("GET /nodes/a/neighbors/watch", "mine");

        var ticket = await http.Join("a?replace=true", "new", ticket: "mine");

        var events = SseParser.Create(await stream.Content.ReadAsStreamAsync(Token)).EnumerateAsync(limit.Token);
        Assert.Equal(["neighbors", "replaced"], await events.Select(each => each.EventType).ToListAsync(Token));
        foreach (var request in OnOwnNode.Append("PUT /nodes/a"))
        {
            Assert.Equal((request, 412), (request, await http.Status(request, "mine", new { metadata = new { address = "stale" } })));
        }

        Assert.Equal(412, await http.Status("DELETE /nodes/a", ticket: ""));
        Assert.Equal(412, await http.Status("DELETE /nodes/n1", ticket));
        Assert.Equal(links, await Links(overlay));
        Assert.Equal("new", await http.AddressOf("a", ticket));
        Assert.Equal(204, await http.Status("POST /nodes/a/lease", ticket));
        Assert.Equal(204, await http.Status("DELETE /nodes/a", ticket));
        Assert.Equal(201, await http.Status("PUT /nodes/a?replace=true", ticket));
    }

    [Fact]
    public async Task Over_HTTP_metadata_changes_in_place_and_bad_input_changes_nothing()
    {
        var overlay = await cluster.Create(1);
        using var http = new PeerHttp((await cluster.Silos())[1], overlay.Name);
        var ticket = await http.Join("a", "old");
        var before = await http.Json("GET /nodes/n1/neighbors");

        Assert.Equal(204, await http.Status("PATCH /nodes/a", ticket, new { metadata = new { address = "new" } }));

        var after = await http.Json("GET /nodes/n1/neighbors");
        Assert.Equal("""[{"id":"a","metadata":{"address":"new"}}]""", after["neighbors"]!.ToJsonString());
        Assert.True((long)after["step"]! > (long)before["step"]!);
        var tooLong = new { metadata = new { address = new string('x', Profile.MaxMetadataBytes) } };
        Assert.Equal(413, await http.Status("PATCH /nodes/a", ticket, tooLong));
        Assert.Equal(413, await http.Status("PUT /nodes/a?replace=true", ticket, tooLong));
        Assert.Equal(400, await http.Status("PATCH /nodes/a", ticket));
        Assert.Equal(400, await http.Status("PATCH /nodes/a", ticket, new { leaseSeconds = 5 }));
        Assert.Equal(400, await http.Status("PUT /nodes/a?replace=true", ticket, Body("bad", ticket: "two words")));
        Assert.Equal(404, await http.Status("PATCH /nodes/absent", body: new { metadata = new { address = "new" } }));
        Assert.Equal(
            """{"id":"a","metadata":{"address":"new"},"leaseSeconds":600}""", (await http.Json("GET /nodes/a", ticket)).ToJsonString());
    }

    [Fact]
    public async Task HTTP_creates_an_overlay_once_and_both_clients_list_its_nodes_in_pages()
    {
        var name = cluster.NewName();
        using var http = new PeerHttp((await cluster.Silos())[2], name);
        var wanted = new { kind = "skip-graph", settings = new { alphabet = 3 } };
        Assert.Equal(400, await http.Status("PUT", body: new { kind = "skip-graph", settings = new { alphabet = 1 } }));
        Assert.Equal(404, await http.Status("GET"));
        Assert.Equal(201, await http.Status("PUT", body: wanted));
        Assert.Equal(200, await http.Status("PUT", body: wanted));
        Assert.Equal(409, await http.Status("PUT", body: new { kind = "skip-graph" }));

        var overlay = await cluster.Client.Open(name, Token);
        string[] ids = ["B", "a", "a b", "a/b", "é"];
        await overlay.Apply(ids.Reverse().Select(id => Change.Join(id)), Token);
        List<JsonNode> pages = [await http.Json("GET /nodes?limit=2")];
        while ((string?)pages[^1]["next"] is { } after)
        {
            pages.Add(await http.Json($"GET /nodes?limit=2&after={Uri.EscapeDataString(after)}"));
        }

        Assert.Equal(ids.Chunk(2), pages.Select(page => page["nodes"]!.AsArray().Select(node => (string)node!["id"]!).ToArray()));
        Assert.Equal((await overlay.Status(Token)).Totals.Steps, (long)pages[0]["step"]!);
        Assert.Equal(ids, await overlay.Peers.List(Token).Select(peer => peer.Id).ToArrayAsync(Token));
        Assert.Equal(400, await http.Status("GET /nodes?limit=0"));
    }

    [Theory]
    [InlineData("dex")]
    [InlineData("skip-graph", "join=balanced")]
    public async Task A_later_peer_takes_the_node_over_in_place_and_the_earlier_neither_takes_it_back_nor_removes_it(
        string kind, params string[] settings)
    {
        var overlay = await cluster.Create(10, Blueprint.Parse(kind, settings));
        await Task.WhenAll(Enumerable.Range(0, 40).Select(key => overlay.Keys.PutString($"o{key}", "", cancellation: Token).AsTask()));
        var first = await overlay.Peers.Join("a", Address("old"), TimeSpan.FromSeconds(5), Token);
        await overlay.Settle(Limit, Token);
        var links = await Links(overlay);
        await using var own = first.Watch(limit.Token).GetAsyncEnumerator(Token);
        await own.MoveNextAsync();
        await using var neighbor = overlay.Peers.Watch(own.Current.Neighbors[0].Id, limit.Token).GetAsyncEnumerator(Token);
        await neighbor.MoveNextAsync();

        await using var second = await overlay.Peers.Join("a", Address("new"), TimeSpan.FromMinutes(1), Token);

        await NeighborSees("new");
        Assert.Equal(Refusal.WrongTicket, await RefusalOf(() => own.MoveNextAsync().AsTask()));
        await first.Replaced.WaitAsync(limit.Token);
        Assert.Equal(Refusal.WrongTicket, await RefusalOf(() => first.SetMetadata(Address("stale"), Token)));
        Assert.Equal(Refusal.WrongTicket, await RefusalOf(() => first.Broadcast([1], Token)));
        await first.DisposeAsync();
        Assert.Equal(Refusal.TooLarge, await RefusalOf(() => second.SetMetadata(Address(new string('x', 1024)), Token)));
        await second.SetMetadata(Address("newer"), Token);
        await NeighborSees("newer");
        Assert.Equal("newer", (await overlay.Peers.Get("a", Token)).Metadata["address"]);
        Assert.Equal(links, await Links(overlay));
        Assert.Empty(await overlay.Check(Token));

        async Task NeighborSees(string address)
        {
            var step = neighbor.Current.Step;
            await neighbor.MoveNextAsync();
            Assert.Equal(("a", address), (neighbor.Current.Removed.Single().Id, neighbor.Current.Added.Single().Metadata["address"]));
            Assert.True(neighbor.Current.Step > step);
        }
    }

    [Fact]
    public async Task A_client_its_peer_and_their_streams_carry_on_after_the_overlay_is_made_again()
    {
        var overlay = await cluster.Create(1);
        var keys = overlay.Keys;
        await keys.PutString("k", "before", cancellation: Token);
        await using var peer = await overlay.Peers.Join("a", Address("here"), TimeSpan.FromSeconds(5), Token);
        await using var updates = peer.Watch(limit.Token).GetAsyncEnumerator(Token);
        await using var heard = (await peer.Listen(limit.Token)).GetAsyncEnumerator(Token);
        var idle = (await cluster.Client.Open(overlay.Name, Token)).Keys;
        await updates.MoveNextAsync();
        var (update, delivery) = (updates.MoveNextAsync().AsTask(), heard.MoveNextAsync().AsTask());

        await cluster.Client.Drop(overlay.Name, Token);
        Assert.Equal(Refusal.NotFound, await RefusalOf(() => overlay.Status(Token)));
        var again = await cluster.Client.Create(overlay.Name, Blueprint.Parse("chord"), cancellation: Token);
        await again.Join("restored", cancellation: Token);
        await again.Keys.PutString("k", "after", cancellation: Token);

        Assert.Equal("after", (await idle.GetString("k", Token))?.Value);
        Assert.Equal("after", (await keys.GetString("k", Token))?.Value);
        await update;
        while (updates.Current.Neighbors is not [{ Id: "restored" }])
        {
            await updates.MoveNextAsync();
        }

        await Until("the listener hears a broadcast", async () => await peer.Broadcast([7], Token) == 2 && delivery.IsCompleted);
        Assert.True(await delivery && heard.Current.AfterGap);
        Assert.Equal(("chord", "here"), (overlay.Info.Blueprint.Kind, (await again.Peers.Get("a", Token)).Metadata["address"]));
    }

    [Theory]
    [InlineData(false, "dex")]
    [InlineData(true, "skip-graph")]
    public async Task A_watch_of_keys_tells_of_their_end_with_the_overlay_and_goes_on_in_the_next(bool isPrefix, string kind)
    {
        var overlay = await cluster.Create(1);
        await overlay.Keys.Put("k", [1], cancellation: Token);
        var watch = isPrefix ? overlay.Keys.WatchPrefix("", limit.Token) : overlay.Keys.Watch("k", limit.Token);
        await using var events = watch.GetAsyncEnumerator(Token);
        var first = await Next();
        Assert.Equal(KeyEventKind.Ready, (await Next()).Kind);
        var next = Next();

        await cluster.Client.Drop(overlay.Name, Token);
        var again = await cluster.Client.Create(overlay.Name, Blueprint.Parse(kind), cancellation: Token);
        await again.Keys.Put("k", [2], cancellation: Token);

        Assert.Equal((KeyEventKind.Delete, "k"), ((await next).Kind, (await next).Key));
        Assert.Equal([2], (await Next()).Value!);
        Assert.NotEqual(first.Digest, events.Current.Digest);
        await again.Keys.Put("k", [3], cancellation: Token);
        Assert.Equal([3], (await Next()).Value!);

        async Task<KeyEvent> Next()
        {
            Assert.True(await events.MoveNextAsync());
            return events.Current;
        }
    }

    public void Dispose() => limit.Dispose();

    private static Dictionary<string, string> Address(string address) => new() { ["address"] = address };

    private static async Task<Refusal> RefusalOf(Func<Task> call) => (await Assert.ThrowsAsync<OverlayException>(call)).Refusal;

    private static async Task<List<string>> Links(Overlay overlay) =>
    [
        .. (await overlay.View(thorough: true, Token)).Nodes
            .Select(node => $"{node.Name} {node.Id}: {string.Join(' ', node.State.Neighbors())} {node.State.DescribePosition()}"),
    ];
}
