using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>The page in the hands of someone with a keyboard or a phone, while others change the overlay.</summary>
[Collection(OperatedCluster.Name), Trait("Size", "Sweep")]
public sealed class DashboardUseTests(OperatedCluster operated) : IAsyncLifetime
{
    private const string HasMarks = """
        canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.some(byte => byte > 0)
        """;

    private TestCluster Cluster => operated.Cluster;

    public async ValueTask InitializeAsync() => await operated.Reset();

    public async ValueTask DisposeAsync() => await operated.Browser.ClosePages();

    [Fact]
    public async Task A_page_whose_overlay_is_dropped_says_so_and_cannot_crash_a_node_of_another()
    {
        await Cluster.Create(nodes: 3, name: "default");
        await Cluster.Create(nodes: 5);
        var page = await Open(overlay: null);
        await Expect(page.Locator("#nodes-now")).ToHaveTextAsync("3");

        await Cluster.Client.Drop("default", Token);

        await Expect(page.Locator("#state")).ToHaveTextAsync("default was dropped");
        await Expect(page.Locator("#overlay")).ToHaveValueAsync("default");
        await Expect(page.Locator("#crash button")).ToBeDisabledAsync();
    }

    [Fact]
    public async Task A_route_is_cleared_when_a_node_on_it_crashes()
    {
        var overlay = await Cluster.Create(nodes: 12);
        var page = await Open(overlay.Name);
        var marks = page.Locator("#network canvas").Last;
        await Expect(page.Locator("#network-note")).ToContainTextAsync("12 nodes");
        await page.Submit("#lookup", "key", "k");
        await Until("the route is drawn", () => marks.EvaluateAsync<bool>(HasMarks));
        var owner = (await overlay.Route("n1", "k", Token)).Owner.Name;

        await overlay.Apply([Change.Crash(owner)], Token);

        await Until("the route is gone", async () => !await marks.EvaluateAsync<bool>(HasMarks));
        await Expect(page.Locator("#notice")).ToHaveTextAsync($"The route was cleared, because {owner} has gone.");
    }

    [Fact]
    public async Task A_route_through_right_to_left_ids_reads_from_its_start_to_its_end()
    {
        var overlay = await Cluster.Create(nodes: 0);
        await overlay.Apply([Change.Join("אלף"), Change.Join("בית")], Token);
        var owner = (await overlay.Route("אלף", "k", Token)).Owner.Name;
        var start = owner == "אלף" ? "בית" : "אלף";
        var page = await Open(overlay.Name);
        await page.Submit("#find", "id", start);
        await Expect(page.Locator("#node h3")).ToHaveTextAsync(start);

        await page.Submit("#lookup", "key", "k");

        await Expect(page.Locator("#notice")).ToContainTextAsync($"{start} → {owner}");
        Assert.True(await LeftOf(start) < await LeftOf(owner), "the route's end is drawn before its start");

        Task<double> LeftOf(string id) => page.Locator("#notice").EvaluateAsync<double>("""
            (notice, id) => {
              const texts = document.createTreeWalker(notice, NodeFilter.SHOW_TEXT);
              while (texts.nextNode() && !texts.currentNode.data.includes(id));
              const [range, at] = [new Range(), texts.currentNode.data.indexOf(id)];
              range.setStart(texts.currentNode, at);
              range.setEnd(texts.currentNode, at + id.length);
              return range.getBoundingClientRect().left;
            }
            """, id);
    }

    [Fact]
    public async Task On_a_phone_the_health_is_on_the_first_screen()
    {
        var page = await OpenOnPhone();

        await Expect(page.Locator("#facts")).ToBeInViewportAsync(new() { Ratio = 1 });
        Assert.True(await page.EvaluateAsync<bool>("document.documentElement.scrollWidth <= innerWidth"));
    }

    [Fact]
    public async Task On_a_phone_no_legend_is_cut_off()
    {
        var page = await OpenOnPhone();
        await page.SetViewportSizeAsync(375, 664);

        Assert.Empty(await page.Locator("#charts p").EvaluateAllAsync<string[]>(
            "all => all.filter(legend => legend.scrollWidth > legend.clientWidth).map(legend => legend.textContent)"));
    }

    [Fact]
    public async Task On_a_phone_a_message_shows_wherever_its_control_is()
    {
        var page = await OpenOnPhone();

        await page.Submit("#find", "id", "nobody");

        await Expect(page.Locator("#notice")).ToContainTextAsync("no node 'nobody'");
        await Expect(page.Locator("#find")).ToBeInViewportAsync();
        await Expect(page.Locator("#notice")).ToBeInViewportAsync(new() { Ratio = 1 });
    }

    [Fact]
    public async Task The_picker_keeps_the_focus()
    {
        await Cluster.Create(nodes: 1, name: "one");
        await Cluster.Create(nodes: 2, name: "two");
        var page = await Open("one");
        await Expect(page.Locator("#overlay option")).ToHaveCountAsync(2);

        await page.Locator("#overlay").PressAsync("ArrowDown");

        await Expect(page.Locator("#nodes-now")).ToHaveTextAsync("2");
        await Expect(page.Locator("#overlay")).ToBeFocusedAsync();
        Assert.EndsWith("?overlay=two", page.Url, StringComparison.Ordinal);
    }

    [Fact]
    public async Task The_keyboard_can_walk_from_neighbour_to_neighbour()
    {
        var page = await Open((await Cluster.Create(nodes: 2)).Name);
        await page.Submit("#find", "id", "n1");

        await page.Locator("#node-neighbors button").PressAsync("Enter");

        await Expect(page.Locator("#node h3")).ToHaveTextAsync("n2");
        await Expect(page.Locator("#node-neighbors button")).ToBeFocusedAsync();
    }

    [Fact]
    public async Task A_refused_join_keeps_the_id_and_an_accepted_one_clears_it()
    {
        var page = await Open((await Cluster.Create(nodes: 2)).Name);

        await page.Submit("#join", "id", "n1");
        await Expect(page.Locator("#notice")).ToContainTextAsync("Refused");
        await Expect(page.Locator("#join [name=id]")).ToHaveValueAsync("n1");

        await page.Submit("#join", "id", "n3");
        await Expect(page.Locator("#join [name=id]")).ToHaveValueAsync("");
    }

    [Fact]
    public async Task An_error_goes_with_the_next_success()
    {
        var page = await Open((await Cluster.Create(nodes: 2)).Name);
        await page.Submit("#find", "id", "nobody");
        await Expect(page.Locator("#notice")).ToContainTextAsync("Refused");

        await page.Submit("#find", "id", "n1");

        await Expect(page.Locator("#node h3")).ToHaveTextAsync("n1");
        await Expect(page.Locator("#notice")).ToBeEmptyAsync();
    }

    private async Task<IPage> Open(string? overlay)
    {
        var page = await operated.Browser.Open((await Cluster.Silos())[0], overlay);
        await Expect(page.Locator("#connection")).ToContainTextAsync("Live");
        return page;
    }

    private async Task<IPage> OpenOnPhone()
    {
        var page = await Open((await Cluster.Create(nodes: 5)).Name);
        await page.SetViewportSizeAsync(390, 664);
        await Expect(page.Locator("#facts")).ToContainTextAsync("Copies");
        return page;
    }
}
