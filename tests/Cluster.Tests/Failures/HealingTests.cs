namespace OrleansOverlay.Cluster.Tests;

/// <summary>DEX heals a silo's death, arrival and drain by its own repair, with no census, while joins and leaves go on.</summary>
[Collection(nameof(FailingCluster))]
public sealed class HealingTests(FailingCluster fixture)
{
    private const int Nodes = 2000;

    private readonly TestCluster cluster = fixture.Cluster;

    [Fact]
    public async Task Leased_peers_and_their_watchers_outlive_the_sequencers_silo()
    {
        var silos = await fixture.Reset(silos: 4);
        var (victim, door) = (silos[0], silos[1]);
        var overlay = await Create(victim, coordinator: victim, nodes: 100);
        await using var peers = new HttpPeers(overlay, door, count: 500);
        await peers.Join();
        var before = await overlay.View(thorough: false, Token);
        var moved = before.Nodes.First(node => node.Host == victim.Id && node.Identity.Profile is not null).Name;
        await using var watch = overlay.Peers.Watch(moved, Token).GetAsyncEnumerator(Token);
        await watch.MoveNextAsync();
        var stream = await ChurnStream.Start(overlay, victim);

        await cluster.Kill(victim);
        await FollowTheHealing(overlay).WaitAsync(Limit, Token);

        var members = await stream.End();
        var after = await overlay.Healed(silos: 3);
        Assert.Equal(members, after.Names());
        await peers.AreAllIn(after);
        var neighbors = (await overlay.Neighbors(moved, Token)).Select(node => node.Name).ToList();
        while (!watch.Current.Neighbors.Select(peer => peer.Id).SequenceEqual(neighbors))
        {
            await watch.MoveNextAsync().AsTask().WaitAsync(Limit, Token);
        }

        var status = (await cluster.Console("status", "--json", "--overlay", overlay.Name)).Ok().Json;
        var healing = status["lastHealing"]!;
        Assert.Equal(0, (int)status["censuses"]!);
        Assert.InRange((int)healing["nodesLost"]!, 140, 170);
        Assert.InRange((int)healing["nodesRejoined"]!, 115, 140);
        Assert.True((int)healing["verticesRehomed"]! >= 2 * ((int)healing["nodesLost"]! - (int)healing["nodesRejoined"]!));
        Assert.True((double)healing["seconds"]! > 0);
    }

    [Theory]
    [Trait("Size", "Sweep")]
    [InlineData(4, true, false)]
    [InlineData(4, false, true)]
    [InlineData(6, true, true)]
    public async Task Two_thousand_nodes_need_no_census_at_rest_in_mid_step_or_in_either_phase_of_a_rebuild(
        int silos, bool killsSequencer, bool killsCoordinator)
    {
        var cards = await fixture.Reset(silos);
        SiloCard[] victims = [.. cards[..2].Where((_, index) => index == 0 ? killsSequencer : killsCoordinator)];
        var overlays = await Task.WhenAll(((int[])[0, 0, 1, 2]).Select(async phase =>
            await InPhase(await Create(sequencer: cards[0], coordinator: cards[1], Nodes), phase)));
        var stream = await ChurnStream.Start(overlays[0], victims);
        var before = await Task.WhenAll(overlays[1..].Select(overlay => overlay.View(thorough: false, Token)));
        Assert.All(before, view => Assert.Equal(cards[1].Id, view.Coordinators.Single().Host));

        await cluster.Kill(victims);
        await Task.WhenAll(overlays.Select(overlay =>
            Until("the deaths are healed", async () =>
                await overlay.Status(Token) is { Repairing: false } now && now.Silos.Length == silos - victims.Length)));

        var members = await stream.End();
        var after = await Task.WhenAll(overlays.Select(overlay => Whole(overlay, silos - victims.Length)));
        Assert.Equal(members, after[0].Names());
        Assert.All(before.Zip(after[1..]), views => Assert.Equal(
            views.First.Nodes.Where(node => victims.All(victim => victim.Id != node.Host)).Select(node => node.Identity),
            views.Second.Nodes.Select(node => node.Identity)));
    }

    [Fact]
    [Trait("Size", "Sweep")]
    public async Task A_silo_arrives_and_another_drains_in_ordinary_steps()
    {
        var cards = await fixture.Reset(silos: 3);
        var overlay = await Create(sequencer: cards[0], coordinator: cards[0], Nodes);
        var stream = await ChurnStream.Start(overlay);

        (await cluster.Console("cluster", "add-silo")).Ok();
        var newcomer = (await overlay.Status(Token)).Silos.Single(share => cards.All(card => card.Id != share.Id));
        (await cluster.Console("cluster", "stop-silo", cards[0].Name)).Ok();

        var members = await stream.End();
        Assert.InRange(newcomer.Nodes, Nodes / 4 / 2, Nodes / 3);
        Assert.Equal(members, (await Whole(overlay, silos: 3)).Names());
    }

    /// <summary>It asks without a pause, so as to meet the next sequencer before that has read the log.</summary>
    private static async Task FollowTheHealing(Overlay overlay)
    {
        OverlayStatus status;
        do
        {
            status = await overlay.NodeStatus(Token);
            Assert.True(status.Nodes > 0 || status.IsUncounted, "the overlay was said to be empty");
        }
        while (status.Healings.Count == 0);

        Assert.Equal(1, status.Healings.Count);
    }

    private static async Task<OverlayView> Whole(Overlay overlay, int silos)
    {
        var view = await overlay.Healed(silos, leastGap: 0.25);
        Assert.Equal(0, (await overlay.Status(Token)).Totals.Censuses);
        return view;
    }

    /// <summary>Grows an overlay until it is in this phase of a rebuild; 0 for none.</summary>
    private static async Task<Overlay> InPhase(Overlay overlay, int phase)
    {
        for (var status = await overlay.Status(Token); status.Gauges["rebuild_phase"] != phase;)
        {
            Assert.InRange(status.Nodes, Nodes, 4 * Nodes);
            status = await overlay.Apply(Enumerable.Range(status.Nodes, 32).Select(number => Change.Join($"n{number}")), Token);
        }

        return overlay;
    }

    /// <summary>The founder keeps vertex 0, and so the coordinator.</summary>
    private async Task<Overlay> Create(SiloCard sequencer, SiloCard coordinator, int nodes)
    {
        var map = await cluster.Client.Silos(Token);
        var names = Enumerable.Range(0, 1000).Select(_ => Guid.NewGuid().ToString("N"));
        var overlay = await cluster.Create(0, name: names.First(name => map.SequencerOf(name).Id == sequencer.Id));
        await overlay.Apply([Change.Join("n0") with { Host = coordinator.Id }], Token);
        await overlay.Apply(Enumerable.Range(1, nodes - 1).Select(number => Change.Join($"n{number}")), Token);
        return overlay;
    }
}
