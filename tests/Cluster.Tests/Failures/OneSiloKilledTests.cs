namespace OrleansOverlay.Cluster.Tests;

/// <summary>Overlays share a cluster, so one kill meets several at once, each at another moment of its life.</summary>
[Collection(nameof(FailingCluster))]
public sealed class OneSiloKilledTests(FailingCluster fixture)
{
    private const int BigValue = 256 << 10;
    private const int BigValues = 80;

    private readonly TestCluster cluster = fixture.Cluster;

    public enum Role
    {
        Sequencer,
        Coordinator,
        Neither,
    }

    [Theory]
    [InlineData(Role.Sequencer)]
    [InlineData(Role.Coordinator, Traits = ["Size", "Sweep"])]
    [InlineData(Role.Neither, Traits = ["Size", "Sweep"])]
    public async Task Nothing_is_lost_at_rest_in_a_move_or_in_either_phase_of_a_rebuild(Role role)
    {
        var victim = (await fixture.Reset(silos: 4))[0];
        var still = await Task.WhenAll(Enumerable.Range(0, 3).Select(phase => InPhase(phase, victim, role)));
        var before = await Task.WhenAll(still.Select(overlay => overlay.View(thorough: false, Token)));
        var moving = await WithBigValues(victim, role);
        Overlay[] overlays = [.. still, moving];
        var loads = await Task.WhenAll(overlays.Select(overlay => Workload.Start(overlay)));

        await DuringMove(moving);
        await cluster.Kill(victim);

        var after = await Task.WhenAll(overlays.Select(overlay => overlay.Healed(silos: 3)));
        foreach (var (overlay, load) in overlays.Zip(loads))
        {
            await load.Advances();
            await load.Verify(Keys.Of(overlay.Keys));
            await load.DisposeAsync();
        }

        Assert.All(before.Zip(after), views => Assert.Equal(views.First.Names(node => node.Host != victim.Id), views.Second.Names()));
        Assert.All(await Task.WhenAll(still.Select(overlay => overlay.Status(Token))), status => Assert.Equal(0, status.Totals.Censuses));
        for (var number = 0; number < BigValues; number++)
        {
            Assert.Equal(Big(number), (await moving.Keys.Get($"big-{number}", Token))?.Value);
        }
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task Every_kind_keeps_its_keys_through_churn_and_a_killed_silo()
    {
        var victim = (await fixture.Reset(silos: 4))[1];
        var overlays = await Task.WhenAll(Kinds.All.Select(kind => cluster.Create(24, Blueprint.Parse(kind.Name), kind.Name)));
        var keyed = overlays.Where(overlay => overlay.Protocol.HasKeySpace).ToList();
        var expected = new SortedDictionary<string, byte[]>(
            Enumerable.Range(0, 150).ToDictionary(number => $"{(char)('a' + (number % 26))}{number}", BitConverter.GetBytes),
            StringComparer.Ordinal);
        await Task.WhenAll(keyed.Select(overlay => overlay.Keys.PutMany(expected.ToAsyncEnumerable(), Token)));

        await Task.WhenAll(overlays.Select(overlay => Churn(overlay, "before")));
        Assert.All(
            await Task.WhenAll(overlays.Select(overlay => overlay.Status(Token))), status => Assert.Equal(0, status.Totals.Censuses));
        await cluster.Kill(victim);
        await Task.WhenAll(overlays.Select(overlay => overlay.Healed(silos: 3)));
        await Task.WhenAll(overlays.Select(overlay => Churn(overlay, "after")));

        foreach (var overlay in keyed)
        {
            var view = await overlay.Healed(silos: 3);
            var stored = await overlay.Keys.ScanAll(KeyRange.All, Token)
                .ToDictionaryAsync(entry => entry.Key, entry => entry.Value, cancellationToken: Token);
            Assert.Equal(expected, new SortedDictionary<string, byte[]>(stored, StringComparer.Ordinal));
            var arrived = await overlay.Route(view.Nodes[0].Name, "k10", Token);
            Assert.Contains(
                view.Nodes.Single(node => node.Id == arrived.Owner.Id).State.Ranges(),
                range => range.Contains(overlay.Protocol.Locate("k10")));
            Assert.Equal(expected["k10"], (await overlay.KeysAlongLinks().Get("k10", Token))?.Value);
        }

        var ordered = overlays.Single(overlay => overlay.Name == "skip-graph");
        foreach (var (from, to, limit) in
            new (string?, string?, int)[] { (null, null, 1000), ("c", "f5", 1000), ("m12", null, 17), ("q", "q", 5) })
        {
            var wanted = expected.Keys.Where(
                key => string.CompareOrdinal(key, from) >= 0 && (to is null || string.CompareOrdinal(key, to) < 0));
            Assert.Equal(wanted.Take(limit), (await ordered.Range(from, to, limit, Token)).Entries.Select(entry => entry.Key));
        }
    }

    private static byte[] Big(int number) => [.. Enumerable.Repeat((byte)number, BigValue)];

    private static async Task Churn(Overlay overlay, string prefix)
    {
        var nodes = (await overlay.View(thorough: false, Token)).Names().ToList();
        for (var round = 0; round < 3; round++)
        {
            await overlay.Join($"{prefix}-{round}", cancellation: Token);
            await overlay.Leave(nodes[2 * round], Token);
            await overlay.Crash(nodes[(2 * round) + 1], Token);
        }
    }

    private static async Task<bool> CoordinatorFits(Overlay overlay, SiloCard victim, Role role) =>
        role == Role.Sequencer
            || (await overlay.View(thorough: false, Token)).Coordinators.Single().Host == victim.Id == (role == Role.Coordinator);

    /// <summary>Has each partition give a copy up and take it back, and returns while those keys are on their way.</summary>
    private static Task DuringMove(Overlay overlay) => Until("keys are on their way", async () =>
    {
        await overlay.Keys.Amend(new AdjustSpace(overlay.Info.Id.Incarnation, Copies: 2), Token);
        await overlay.Keys.Amend(new AdjustSpace(overlay.Info.Id.Incarnation, Copies: 3), Token);
        return (await overlay.Keys.Status(Token)).BytesToCopy > 0;
    });

    private async Task<Overlay> Create(int nodes, SiloCard victim, Role role)
    {
        var map = await cluster.Client.Silos(Token);
        var names = Enumerable.Range(0, 1000).Select(_ => Guid.NewGuid().ToString("N"));
        return await cluster.Create(nodes, name: names.First(name => map.SequencerOf(name).Id == victim.Id == (role == Role.Sequencer)));
    }

    /// <summary>Grows and shrinks an overlay until it is in this phase of a rebuild, 0 for none, with the victim in its role.</summary>
    private async Task<Overlay> InPhase(int phase, SiloCard victim, Role role)
    {
        var overlay = await Create(60, victim, role);
        var (number, growing) = (60, true);
        await Until($"a rebuild is in phase {phase}", async () =>
        {
            var view = await overlay.View(thorough: false, Token);
            growing = view.Nodes.Count < 30 || (growing && view.Nodes.Count < 150);
            var holder = view.Nodes.Single(node => node.Id.Coordinator == view.Coordinators.Single().Id);
            var change = !await CoordinatorFits(overlay, victim, role) ? Change.Crash(holder.Name)
                : growing ? Change.Join($"n{++number}")
                : Change.Leave(view.Nodes.First(node => node != holder).Name);
            var status = await overlay.Apply([change], Token);
            if (status.Nodes < 20)
            {
                await overlay.Apply(Enumerable.Range(0, 40).Select(_ => Change.Join($"n{++number}")), Token);
                return false;
            }

            return status.Gauges["rebuild_phase"] == phase && await CoordinatorFits(overlay, victim, role);
        });
        return overlay;
    }

    private async Task<Overlay> WithBigValues(SiloCard victim, Role role)
    {
        var overlay = await Create(6, victim, role);
        await overlay.Keys.PutMany(
            Enumerable.Range(0, BigValues).Select(number => KeyValuePair.Create($"big-{number}", Big(number))).ToAsyncEnumerable(), Token);
        var number = 6;
        await Until("the coordinator is where the role needs it", async () =>
        {
            if (await CoordinatorFits(overlay, victim, role))
            {
                return true;
            }

            var view = await overlay.View(thorough: false, Token);
            var holder = view.Nodes.Single(node => node.Id.Coordinator == view.Coordinators.Single().Id);
            await overlay.Apply([Change.Crash(holder.Name), Change.Join($"n{++number}")], Token);
            return false;
        });
        return overlay;
    }
}
