using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class PlacementTests(SharedCluster shared)
{
    private readonly TestCluster cluster = shared.Cluster;

    private IManagementGrain Orleans => cluster.Grains.GetGrain<IManagementGrain>(0);

    [Fact]
    public async Task Each_node_is_active_on_its_slots_silo_and_the_coordinator_sits_with_vertex_0_and_no_join_activates_a_vertex()
    {
        var overlay = await cluster.Create(30);
        for (var number = 1; number <= 25; number++)
        {
            await overlay.Apply([number % 2 == 0 ? Change.Leave($"n{number}") : Change.Crash($"n{number}")], Token);
            await overlay.Apply([Change.Join($"a{number}"), Change.Join($"b{number}"), Change.Join($"c{number}")], Token);
        }

        await overlay.Settle(Limit, Token);
        var view = await overlay.Healed(silos: 3);
        var silos = (await cluster.Silos()).ToDictionary(silo => silo.Id, silo => silo.Address);
        var first = view.Vertices!.Single(vertex => vertex.State.Vertex.Index == 0);
        var expected = view.Nodes.Select(node => (silos[node.Host], $"overlay.node {Mapping.NameOf(node.Id)}"))
            .Append((silos[view.Nodes.Single(node => node.Id == first.Owner).Host], $"overlay.coordinator {Mapping.NameOf(first.Owner)}"))
            .ToHashSet();

        Assert.Equal(first.State.Vertex.P, view.Vertices!.Count);
        Assert.Equal(3, view.Nodes.Select(node => node.Silo).Distinct().Count());
        await Until("Orleans lists exactly these activations", async () =>
            expected.SetEquals((await Activations(overlay)).Where(grain => !grain.Which.EndsWith(' '))));
    }

    [Fact]
    public async Task A_vertexs_grain_keeps_its_identity_and_follows_its_owner_to_another_silo()
    {
        var overlay = await cluster.Create(30);
        await overlay.Settle(Limit, Token);
        var silos = (await cluster.Silos()).ToDictionary(silo => silo.Id, silo => silo.Address);
        var target = overlay.Protocol.Locate("key");
        HashSet<HostId> homes = [];
        string? identity = null;
        for (var round = 0; homes.Count < 2; round++)
        {
            Assert.InRange(round, 0, 50);
            var view = await overlay.View(thorough: true, Token);
            var vertex = view.Vertices!.Single(one =>
                (int)Math.BigMul(target.Point, (ulong)one.State.Vertex.P, out _) == one.State.Vertex.Index);
            var owner = view.Nodes.Single(node => node.Id == vertex.Owner);
            identity ??= $"overlay.vertex {Mapping.NameOf(vertex.State.Vertex)}";
            await overlay.KeysAlongLinks().Get("key", Token);

            await Until("Orleans lists one activation, on the owner's silo", async () =>
                (await Activations(overlay)).FindAll(grain => grain.Which == identity) is [var only]
                    && only.Silo.Equals(silos[owner.Host]));
            homes.Add(owner.Host);
            await overlay.Apply([Change.Leave(owner.Name), Change.Join($"heir-{round}")], Token);
        }
    }

    [Fact]
    public async Task A_damaged_edge_in_a_vertex_grain_stops_the_lookups_that_cross_it_and_fails_the_check()
    {
        var overlay = await cluster.Create(30);
        await overlay.Settle(Limit, Token);
        var view = await overlay.View(thorough: true, Token);
        var start = view.Nodes[0];
        var lookup = Enumerable.Range(0, 100).Select(key => new Lookup(overlay.Protocol.Locate($"{key}")))
            .First(candidate => !start.State.Ranges().Any(range => range.Contains(candidate.Target)));
        Assert.Single((await overlay.Ask(start.Name, lookup, Token)).Outcomes);

        // Every edge of the first node's vertices is made a loop. The node's own table stays as it was.
        RequestContext.Set(Mapping.OwnerSlot, start.Id.Slot);
        await Task.WhenAll(view.Vertices!.Where(vertex => vertex.Owner == start.Id).Select(vertex => vertex.State.Vertex).Select(vertex =>
            cluster.Grains.GetGrain<IVertexGrain>(Mapping.Key(overlay.Info.Id, Mapping.NameOf(vertex)))
                .Hold(new(vertex, start.Id, start.Id, start.Id), start.Id)));
        RequestContext.Remove(Mapping.OwnerSlot);

        Assert.Empty((await overlay.Ask(start.Name, lookup, Token)).Outcomes);
        Assert.Contains(await overlay.Check(Token), violation => violation.Contains("the grain of vertex", StringComparison.Ordinal));
        await cluster.Client.Drop(overlay.Name, Token);
    }

    [Fact]
    public async Task A_dropped_overlay_leaves_no_activation_and_its_name_starts_afresh()
    {
        var overlay = await cluster.Create(20);
        await overlay.Keys.Put("key", [1], cancellation: Token);
        Assert.NotEmpty(await Activations(overlay));

        await cluster.Client.Drop(overlay.Name, Token);

        await Until("its grains are gone", async () => await Activations(overlay) is []);
        Assert.Equal(
            Refusal.NotFound, (await Assert.ThrowsAsync<OverlayException>(() => overlay.Join("late", cancellation: Token))).Refusal);
        Assert.Null(await (await cluster.Create(2, name: overlay.Name)).Keys.Get("key", Token));
    }

    [Fact]
    public async Task An_idle_overlay_loses_nothing_to_activation_collection()
    {
        var overlay = await cluster.Create(40);
        await overlay.Keys.Put("key", [7], cancellation: Token);
        await overlay.Settle(Limit, Token);
        var before = await overlay.Healed(silos: 3);

        await Orleans.ForceActivationCollection(TimeSpan.Zero, Token);

        Assert.Equal(before.Vertices, (await overlay.Healed(silos: 3)).Vertices);
        Assert.Equal([7], (await overlay.Keys.Get("key", Token))?.Value);
        Assert.Equal(0, (await overlay.Status(Token)).Totals.Censuses);
    }

    [Fact]
    public async Task Requests_at_the_same_time_are_batched_and_each_name_is_won_once()
    {
        var overlay = await cluster.Create(20);

        var joins = Enumerable.Range(0, 400).Select(number => overlay.Join($"racer-{number / 2}", cancellation: Token)).ToList();
        await Task.WhenAll(joins).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);

        Assert.Equal(200, joins.Count(join => join.IsCompletedSuccessfully));
        Assert.Equal(200, joins.Count(join => join.Exception?.InnerException is OverlayException { Refusal: Refusal.Duplicate }));
        Assert.Equal(220, (await overlay.Healed(silos: 3)).Nodes.Count);

        var more = (await overlay.Settle(Limit, Token)).Totals.Steps;
        await Task.WhenAll(Enumerable.Range(0, 100).Select(number => overlay.Join($"crowd-{number}", cancellation: Token)));
        Assert.InRange((await overlay.Status(Token)).Totals.Steps - more, 1, 99);
    }

    [Fact]
    public async Task Keys_outlive_the_last_node_and_are_served_without_one()
    {
        var overlay = await cluster.Create(2);
        var written = await overlay.Keys.Put("key", [1, 2], cancellation: Token);

        await overlay.Apply([Change.Crash("n1"), Change.Leave("n2")], Token);
        var meanwhile = await overlay.Keys.Get("key", Token);
        await overlay.Join("next", cancellation: Token);

        Assert.Equal(written.Version, meanwhile?.Version);
        Assert.Equal(written.Version, (await overlay.KeysAlongLinks("next").Get("key", Token))?.Version);
    }

    [Fact]
    public async Task Keys_stay_linearizable_and_available_through_an_inflation_and_a_deflation()
    {
        var overlay = await cluster.Create(40);
        await using var load = await Workload.Start(overlay);
        var (status, nodes) = (await overlay.Status(Token), 40);

        for (var inflations = status.Gauges["inflations"]; status.Gauges["inflations"] == inflations || status.Rebuilding;)
        {
            status = await overlay.Apply([Change.Join($"n{++nodes}")], Token);
        }

        while (status.Gauges["deflations"] == 0 || status.Rebuilding)
        {
            status = await overlay.Apply([Change.Crash($"n{nodes--}")], Token);
        }

        await load.Verify(Keys.Of(overlay.Keys));
        Assert.Empty(load.Failures);
        Assert.Equal(0, status.Totals.Censuses);
    }

    private async Task<List<(SiloAddress Silo, string Which)>> Activations(Overlay overlay) =>
    [
        .. from grain in await Orleans.GetDetailedGrainStatistics()
           let key = grain.GrainId.Key.ToString().Split('/')
           where key is [.., var life, _] && life == $"{overlay.Info.Id.Incarnation:x}"
           select (grain.SiloAddress, $"{grain.GrainId.Type} {key[^1]}"),
    ];
}
