using System.Net;
using System.Text;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace OrleansOverlay.Cluster.Tests;

[Collection(WatchedCluster.Name)]
public sealed class DashboardTests(WatchedCluster watched) : IAsyncLifetime
{
    private const string Hostile = "<img src=x onerror=alert(1)>";

    private TestCluster Cluster => watched.Cluster;

    public ValueTask InitializeAsync() => default;

    public async ValueTask DisposeAsync() => await watched.Browser.ClosePages();

    [Fact]
    public async Task A_node_with_markup_for_a_name_shows_as_text_and_its_crash_from_the_page_is_repaired()
    {
        var overlay = await Cluster.Create(nodes: 19);
        var page = await Open(overlay);
        await page.Submit("#join", "id", Hostile);
        await Expect(page.Locator("#nodes-now")).ToHaveTextAsync("20");
        var view = await overlay.Healed(silos: 3);
        var node = view.Nodes.Single(node => node.Name == Hostile);
        var key = Enumerable.Range(0, 100_000).Select(number => $"{Hostile}{number}")
            .First(key => node.State.Ranges().Any(range => range.Contains(overlay.Protocol.Locate(key))));
        await overlay.Keys.Put(key, [1], null, Token);

        await page.Submit("#find", "id", Hostile);
        await Expect(page.Locator("#node h3")).ToHaveTextAsync(Hostile);
        await Expect(page.Locator("#node-keys")).ToHaveTextAsync(key);
        await Expect(page.Locator("#node-neighbors button"))
            .ToHaveTextAsync((await overlay.Neighbors(Hostile, Token)).Select(neighbor => neighbor.Name));
        await Expect(page.Locator("#node-vertices-0 span")).ToHaveTextAsync(
            ((Protocols.Dex.IVertexOwner)node.State).Vertices.Select(state => state.Vertex.Index).Order().Select(index => $"{index}"));
        await Expect(page.Locator("main img")).ToHaveCountAsync(0);

        await page.Locator("#node").GetByRole(AriaRole.Button, new() { Name = "Crash" }).ClickAsync();
        await Expect(page.Locator("#notice")).ToContainTextAsync($"{Hostile} crashed");
        await Expect(page.Locator("#steps")).ToContainTextAsync("crash");
        await Expect(page.Locator("#network-note")).ToContainTextAsync("19 nodes");
        await Expect(page.Locator("#node h3")).ToHaveCountAsync(0);
        await Expect(page.Locator("#state")).ToHaveTextAsync("Settled");
        Assert.Equal(view.Names(node => node.Name != Hostile), (await overlay.Healed(silos: 3)).Names());

        await page.Submit("#lookup", "key", key);
        await Expect(page.Locator("#notice")).ToContainTextAsync($"to the owner of {key}");
        Assert.EndsWith(
            (await overlay.Route("n1", key, Token)).Owner.Name, await page.Locator("#notice").TextContentAsync(), StringComparison.Ordinal);

        await page.Locator("#attack select").SelectOptionAsync("grow");
        await page.Submit("#attack", "count", "5");
        await Expect(page.Locator("#nodes-now")).ToHaveTextAsync("24");
        await Expect(page.Locator("main img")).ToHaveCountAsync(0);
    }

    [Theory]
    [InlineData("dex", "p-cycle")]
    [InlineData("chord", "Ring")]
    [InlineData("voronoi", "Plane")]
    [InlineData("tree-butterfly", "Labels")]
    [InlineData("skip-graph", "Order of keys")]
    [InlineData("law-siu", "Links")]
    public async Task Each_family_is_drawn_in_its_own_space_and_a_click_selects_a_node(string kind, string space)
    {
        var page = await Open(await Cluster.Create(nodes: 1, Blueprint.Parse(kind)));
        await Expect(page.Locator("#space-title")).ToHaveTextAsync(space);

        // A lone node rests at the centre.
        await Until("the node is selected", async () =>
        {
            await page.Locator("#network").ClickAsync();
            return await page.Locator("#node h3").CountAsync() == 1;
        });
        await Expect(page.Locator("#node h3")).ToHaveTextAsync("n1");
    }

    [Fact]
    public async Task The_page_asks_for_a_token_and_comes_back_after_its_stream_drops()
    {
        var overlay = await Cluster.Create(nodes: 5);
        var isDown = true;
        var page = await Open(overlay, route =>
            route.Request.Headers.GetValueOrDefault("authorization") != "Bearer right" ? route.FulfillAsync(new() { Status = 401 })
            : Volatile.Read(ref isDown) ? route.FulfillAsync(new() { Body = "{\"half a line" })
            : route.ContinueAsync());

        await page.Submit("#login", "token", "wrong");
        await Expect(page.Locator("#login-note")).ToHaveTextAsync("That token was refused.");
        await page.Submit("#login", "token", "right");
        await Expect(page.Locator("#connection")).ToContainTextAsync("Reconnecting");
        await overlay.Join("meanwhile", cancellation: Token);
        Volatile.Write(ref isDown, false);

        await Expect(page.Locator("#connection")).ToContainTextAsync("Live");
        await Expect(page.Locator("#nodes-now")).ToHaveTextAsync("6");
    }

    [Theory]
    [InlineData("crash", "text/plain", """{"id":"n1"}""", HttpStatusCode.BadRequest, "application/json")]
    [InlineData("crash", "application/json", """{"id":""", HttpStatusCode.BadRequest, "cannot be read")]
    [InlineData("crash", "application/json", """{"id":"n9"}""", HttpStatusCode.NotFound, "no node")]
    [InlineData("join", "application/json", """{"count":10001}""", HttpStatusCode.BadRequest, "from 1 to 10,000")]
    [InlineData("attack", "application/json", """{"adversary":"hubb"}""", HttpStatusCode.BadRequest, "did you mean")]
    public async Task A_bad_order_is_refused_and_changes_nothing(
        string verb, string type, string body, HttpStatusCode status, string saying)
    {
        var overlay = await Cluster.Create(nodes: 2);
        using var http = new HttpClient();
        using var content = new StringContent(body, Encoding.UTF8, type);

        using var response = await http.PostAsync(
            $"{(await Cluster.Silos())[0].Http}/dashboard/api/overlays/{overlay.Name}/{verb}", content, Token);

        Assert.Equal(status, response.StatusCode);
        Assert.Contains(saying, await response.Content.ReadAsStringAsync(Token), StringComparison.Ordinal);
        Assert.Equal(2, (await overlay.Status(Token)).Nodes);
    }

    /// <summary>Opens the page on a silo that does not run the overlay's steps.</summary>
    private async Task<IPage> Open(Overlay overlay, Func<IRoute, Task>? api = null)
    {
        var map = await Cluster.Client.Silos(Token);
        var silo = map.Silos.First(silo => silo != map.SequencerOf(overlay.Name));
        return await watched.Browser.Open(silo, overlay.Name, api);
    }
}
