using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Cluster.Tests;

[Trait("Size", "Sweep")]
public sealed class KeptLinksTests
{
    private const int Peers = 200;

    [Fact]
    public async Task No_event_among_the_silos_changes_a_link_between_leased_peers_or_wakes_their_watchers()
    {
        await using var cluster = await TestCluster.Start(3, durable: true, null, "IdleBeforeRebuild=01:00:00");
        var overlays = await Task.WhenAll(((string[])["dex", "dex", "supervised-tree", "distance-halving", "skip-graph", "law-siu", "lift"])
            .Select(kind => Fill(cluster, kind)));
        for (var status = await overlays[0].Status(Token); !status.Rebuilding;)
        {
            status = await overlays[0].Apply([Leased($"n{status.Nodes}")], Token);
        }

        var before = await Task.WhenAll(overlays.Select(Links));
        var watches = await Task.WhenAll(overlays.SelectMany(overlay => Enumerable.Range(0, 6).Select(node => Watch(overlay, $"n{node}"))));
        var listeners = await Task.WhenAll(Enumerable.Range(0, Peers).Select(node => overlays[1].Peers.Listen($"n{node}", Token)));
        await overlays[1].Peers.Broadcast("n0", [1], Token);

        (await cluster.Console("cluster", "add-silo")).Ok();
        await NothingHasChanged(silos: 4);
        (await cluster.Console("cluster", "stop-silo", (await Sequencer()).Name)).Ok();
        await NothingHasChanged(silos: 3);
        foreach (var listener in listeners)
        {
            Assert.Equal((1, false), await listener.Select(heard => ((int)heard.Payload[0], heard.AfterGap)).FirstAsync(Token));
        }

        foreach (var silo in await cluster.Silos())
        {
            (await cluster.Console("cluster", "stop-silo", silo.Name)).Ok();
            await (await cluster.Local.Restart(silo.Name, Token)).UntilReady(cluster.Client, Token);
        }

        await NothingHasChanged(silos: 3);
        await cluster.Kill(await Sequencer());
        await NothingHasChanged(silos: 2);
        await (await cluster.Local.AddSilo(Token)).UntilReady(cluster.Client, Token);
        await NothingHasChanged(silos: 3);

        // Two of four seats are no majority, so the dead silo must lose its seat before another dies. The store's leader
        // does that once the nodes' records are copied too, and before it answers any request.
        await cluster.Client.Drop((await cluster.Create(0)).Name, Token);
        var coordinator = (await overlays[0].View(thorough: false, Token)).Coordinators.Single().Host;
        await cluster.Kill((await cluster.Silos()).Single(silo => silo.Id == coordinator));
        await NothingHasChanged(silos: 2);
        await cluster.PowerCycle();
        await NothingHasChanged(silos: null);

        Assert.True((await overlays[0].Status(Token)).Rebuilding);

        async Task<SiloCard> Sequencer() => (await cluster.Client.Silos(Token)).SequencerOf(overlays[0].Name);

        async Task NothingHasChanged(int? silos)
        {
            await Task.WhenAll(overlays.Select(overlay => Until($"{overlay.Name} is whole on {silos} silos", async () =>
                await overlay.Status(Token) is { Repairing: false, Store: null or { Settled: true } } status
                    && status.Silos.Length == (silos ?? status.Silos.Length))));
            Assert.Equal(before, await Task.WhenAll(overlays.Select(Links)));
            Assert.All(watches, watch => Assert.False(watch.Next.IsCompleted, $"a watch has ended or has news: {watch.Next.Exception}"));
            Assert.All(await Task.WhenAll(overlays.Select(overlay => overlay.Status(Token))), now => Assert.Equal(0, now.Totals.Censuses));
        }
    }

    private static Change Leased(string node) => Change.Join(node) with { Profile = Profile.Of(null, TimeSpan.FromHours(1)) };

    private static async Task<Overlay> Fill(TestCluster cluster, string kind)
    {
        var overlay = await cluster.Create(0, Blueprint.Parse(kind));
        await overlay.Apply(Enumerable.Range(0, Peers).Select(node => Leased($"n{node}")), Token);
        return overlay;
    }

    private static async Task<string[]> Links(Overlay overlay) =>
        [.. (await overlay.View(thorough: true, Token)).Nodes.Select(node => $"{node.Name}: {string.Join(' ', node.State.Neighbors())}")];

    private static async Task<(string Node, Task<bool> Next)> Watch(Overlay overlay, string node)
    {
        var updates = overlay.Peers.Watch(node, Token).GetAsyncEnumerator(Token);
        await updates.MoveNextAsync();
        return (node, updates.MoveNextAsync().AsTask());
    }
}
