using Microsoft.Playwright;
using static System.StringComparison;
using static Microsoft.Playwright.Assertions;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>What the page, the console and the metrics say of each trouble, and the manual's remedy for it.</summary>
[Collection(OperatedCluster.Name), Trait("Size", "Sweep")]
public sealed class TroubleTests(OperatedCluster operated) : IAsyncLifetime
{
    private TestCluster Cluster => operated.Cluster;

    public async ValueTask InitializeAsync() => await operated.Reset();

    public async ValueTask DisposeAsync() => await operated.Browser.ClosePages();

    [Fact]
    public async Task A_page_whose_silo_is_killed_says_since_when_and_links_to_the_others()
    {
        var overlay = await Cluster.Create(nodes: 8);
        var silos = await Cluster.Silos();
        var page = await Open(silos[0], overlay);
        await page.Submit("#find", "id", "n1");
        await Expect(page.Locator("#node h3")).ToHaveTextAsync("n1");
        await Expect(page.Locator("#silos a[href]")).ToHaveCountAsync(4);

        await Cluster.Kill(silos[0]);

        await Expect(page.Locator("#state")).ToContainTextAsync("Disconnected since");
        await Expect(page.Locator("main button:enabled")).ToHaveCountAsync(0);
        Assert.Equal(
            silos[1..].Select(silo => $"{silo.Http}/?overlay={overlay.Name}"),
            await page.Locator("#warnings a").EvaluateAllAsync<string[]>("links => links.map(link => link.href)"));

        // On a phone too, the last figures must not look live.
        await page.SetViewportSizeAsync(390, 664);
        await Expect(page.Locator("#health")).ToHaveCSSAsync("opacity", "0.5");
    }

    [Fact]
    public async Task A_killed_silo_is_down_until_it_is_started_again_and_a_stopped_one_leaves_the_list()
    {
        var overlay = await Cluster.Create(nodes: 8);
        var (watcher, victim) = await Cluster.Silos() is [var first, .., var last] ? (first, last) : default;
        var page = await Open(watcher, overlay);

        await Cluster.Kill(victim);
        await overlay.Healed(silos: 3);
        await Until("the status names it", async () =>
            await Named(overlay, "down") is [var name] && name == victim.Name);
        await Expect(page.Locator("#warnings")).ToHaveTextAsync($"{victim.Name} is down");
        await watcher.Reports("overlay_silos_down", 1);

        (await Cluster.Console("cluster", "start-silo", victim.Name)).Ok();
        await watcher.Reports("overlay_silos_down", 0);
        (await Cluster.Console("cluster", "stop-silo", victim.Name)).Ok();

        await Expect(page.Locator("#silos li")).ToHaveCountAsync(3);
        await Expect(page.Locator("#warnings")).ToBeEmptyAsync();
        Assert.Empty(await Named(overlay, "down"));
    }

    /// <summary>Redis is down too, so that the frozen silo is not evicted before the test has looked.</summary>
    [Fact]
    public async Task A_silent_silo_is_a_warning_until_it_is_ended_and_Redis_is_back()
    {
        var overlay = await Cluster.Create(nodes: 8);
        var (watcher, victim) = await Bystanders(overlay);
        var page = await Open(watcher, overlay);

        await operated.Redis.Kill();
        try
        {
            await Programs.Signal(victim.Pid!.Value, "STOP");
            await Expect(page.Locator("#state")).ToHaveTextAsync($"{victim.Name} is silent");
            await Expect(page.Locator("#overlay")).ToContainTextAsync($"⚠ {victim.Name} is silent");
            await watcher.Reports("overlay_membership_reachable", 0);
            var status = await Cluster.Console("status", "--wait", "1", "--json", "--overlay", overlay.Name);
            Assert.NotEqual(0, status.Exit);
            Assert.Contains(
                victim.Name, status.Exit == 1 ? $"{status.Json["silent"]}" : status.Error, Ordinal);
        }
        finally
        {
            await Cluster.Kill(victim);
            await operated.Redis.Start();
        }

        await watcher.Reports("overlay_membership_reachable", 1);
        await Expect(page.Locator("#state")).ToHaveTextAsync("Settled");
    }

    [Fact]
    public async Task Keys_that_another_overlay_has_lost_are_a_warning_until_the_loss_is_accepted()
    {
        var shown = await Cluster.Create(nodes: 8);
        var frail = await Filled(copies: 1, keys: 200);
        var (watcher, victim) = await Bystanders(frail);
        var page = await Open(watcher, shown);
        var (whole, rest) = (InFolder("whole.jsonl"), InFolder("rest.jsonl"));
        (await Cluster.Console("dump", whole, "--overlay", frail.Name)).Ok();

        await Cluster.Kill(victim);

        await Expect(page.Locator("#warnings a")).ToHaveTextAsync($"{frail.Name}: keys lost");
        await Expect(page.Locator("#overlay")).ToContainTextAsync($"{frail.Name} ⚠ keys lost");
        var saved = (await Cluster.Console("dump", "--skip-lost", rest, "--json", "--overlay", frail.Name)).Ok();
        Assert.InRange((int)saved.Json["keys"]!, 1, 199);

        (await Cluster.Console("accept-loss", "--overlay", frail.Name)).Ok();
        (await Cluster.Console("load", whole, "--overlay", frail.Name)).Ok();
        await Expect(page.Locator("#warnings a")).ToHaveCountAsync(0);
        Assert.Equal(200, (await frail.Keys.Status(Token)).Keys);

        string InFolder(string file) => Path.Combine(Cluster.Local.Folder, file);
    }

    [Fact]
    public async Task The_count_of_keys_never_falls_while_a_silo_freezes_and_dies_and_an_added_silo_brings_the_copies()
    {
        var overlay = await Filled(copies: 4, keys: 1234);
        var (watcher, victim) = await Bystanders(overlay);
        var page = await Open(watcher, overlay);
        await Expect(page.Locator("#facts dd").First).ToHaveTextAsync("1,234");
        await page.Locator("#facts").EvaluateAsync("""
            facts => {
              const note = () => (window.counts ??= new Set()).add(facts.querySelector('dd').textContent);
              new MutationObserver(note).observe(facts, { childList: true });
            }
            """);

        await Programs.Signal(victim.Pid!.Value, "STOP");
        await Expect(page.Locator("#warnings")).ToHaveTextAsync($"{victim.Name} is down");
        await Cluster.Kill(victim);
        await Expect(page.Locator("#state")).ToHaveTextAsync("Copies missing: add a silo");
        await Expect(page.Locator("#facts")).ToContainTextAsync("3 of 4");
        await Expect(page.Locator("#missing")).ToHaveTextAsync("Missing copies of keys: 1,234");

        (await Cluster.Console("cluster", "add-silo")).Ok();
        await Expect(page.Locator("#state")).ToHaveTextAsync("Settled");
        await Expect(page.Locator("#warnings")).ToBeEmptyAsync();
        Assert.Equal(["1,234"], await page.EvaluateAsync<string[]>("[...counts]"));
    }

    [Fact]
    public async Task The_count_and_the_history_stay_when_the_silo_that_runs_the_steps_is_stopped()
    {
        // Without nodes to move, the stop is no step that would fill the page again.
        var overlay = await Cluster.Create(nodes: 0);
        var (watcher, _) = await Bystanders(overlay);
        await overlay.Apply([Change.Join("n1") with { Host = watcher.Id }], Token);
        var page = await Open(watcher, overlay);
        await overlay.Apply([Change.Join("n2") with { Host = watcher.Id }], Token);
        var sequencer = (await overlay.Status(Token)).Sequencer;

        (await Cluster.Console("cluster", "stop-silo", sequencer)).Ok();

        await Expect(page.Locator("#silos li")).ToHaveCountAsync(3);
        await page.ReloadAsync();
        await Expect(page.Locator("#nodes-now")).ToHaveTextAsync("2");
        await Expect(page.Locator("#steps tr", new() { HasText = "join" })).ToHaveCountAsync(2);
    }

    [Fact]
    public async Task Data_that_is_waited_for_is_named_until_its_silo_is_started_or_given_up()
    {
        await using var durable = await TestCluster.Start(silos: 3, durable: true);
        var overlay = await durable.Create(nodes: 3, name: "default");
        await overlay.Keys.Put("k", [1], null, Token);
        var silos = await durable.Silos();
        var page = await Open(silos[0], overlay);

        await durable.Kill(silos[1..]);
        await Expect(page.Locator("#state")).ToHaveTextAsync("Waiting for the data of silo-2, silo-3");
        await silos[0].Reports("overlay_store_waiting", 1);
        var status = (await durable.Console("status", "--json")).Ok().Json;
        Assert.False((bool)status["settled"]!);
        Assert.Contains(Path.Combine(durable.Local.Data.Root, "silo-3"), (string)status["foldersNeeded"]![1]!, Ordinal);

        await durable.Local.Restart("silo-2", Token);
        await silos[0].Reports("overlay_store_waiting", 0);
        Assert.NotNull(await overlay.Keys.Get("k", Token));
        await Expect(page.Locator("#state")).Not.ToContainTextAsync("Waiting for the data of");

        await durable.Kill(silos[1]);
        await Expect(page.Locator("#state")).ToContainTextAsync("Waiting for the data of");
        await silos[0].Reports("overlay_store_waiting", 1);
        (await durable.Console("recover", "--without", "silo-2", "silo-3")).Ok();
        await silos[0].Reports("overlay_store_waiting", 0);
        Assert.NotNull(await overlay.Keys.Get("k", Token));
    }

    private async Task<IPage> Open(SiloCard silo, Overlay overlay)
    {
        var page = await operated.Browser.Open(silo, overlay.Name);
        await Expect(page.Locator("#state")).ToHaveTextAsync("Settled");
        return page;
    }

    /// <summary>Two silos that do not run the overlay's steps.</summary>
    private async Task<(SiloCard, SiloCard)> Bystanders(Overlay overlay)
    {
        var map = await Cluster.Client.Silos(Token);
        var others = map.Silos.Where(silo => silo != map.SequencerOf(overlay.Name)).ToList();
        return (others[0], others[1]);
    }

    private async Task<Overlay> Filled(int copies, int keys)
    {
        var overlay = await Cluster.Client.Create(Cluster.NewName(), Blueprint.Parse("dex"), copies, Token);
        await overlay.Apply(Enumerable.Range(1, 16).Select(number => Change.Join($"n{number}")), Token);
        await Task.WhenAll(
            Enumerable.Range(0, keys).Select(key => overlay.Keys.Put($"k{key}", [1], null, Token).AsTask()));
        await overlay.Healed(silos: 4);
        return overlay;
    }

    private async Task<string[]> Named(Overlay overlay, string field)
    {
        var status = (await Cluster.Console("status", "--json", "--overlay", overlay.Name)).Ok().Json;
        return [.. status[field]?.AsArray().Select(name => (string)name!) ?? []];
    }
}
