namespace OrleansOverlay.Lab.Tests.EveryKind;

/// <summary>The victims of a batch are all gone before its first message.</summary>
public sealed class BatchCrashTests
{
    /// <summary>The kinds whose survivors can always work out what is missing.</summary>
    public static TheoryData<string> Unstoppable =>
    [
        "flooding", "global-knowledge", "supervised-cycle", "supervised-tree", "supervised-de-bruijn", "paths",
        "lift", "lift degree=4", "hyparview",
        "skip-graph", "skip-graph alphabet=5", "skip-graph sampler=maximal-edge routing=non",
    ];

    [Theory]
    [MemberData(nameof(Suite.Variants), MemberType = typeof(Suite))]
    public async Task A_batch_of_any_size_is_one_step_that_heals_or_calls_a_census(string overlay)
    {
        var run = new FaultyRun(overlay);
        await run.StartWith(Suite.Effort(overlay, light: 40, usual: 70, full: 400));
        foreach (var victims in (int[])[2, 4, 5, run.Sequencer.Roster.Count / 3])
        {
            var step = await run.Crash(run.AnyNodes(victims));

            Assert.Equal((StepKind.Crash, victims), (step.Kind, step.Changed));
            await run.Check($"after {victims} crashes");
        }

        await run.CheckRepaired("after the batches");
    }

    [Theory]
    [MemberData(nameof(Suite.Defaults), MemberType = typeof(Suite))]
    public async Task The_death_of_a_host_is_healed_or_calls_a_census_although_its_nodes_are_not_named(string kind)
    {
        var run = new FaultyRun(kind, serializes: true);
        await run.StartWith(30);
        for (var deaths = 1; deaths <= 2; deaths++)
        {
            await run.KillHost();
            await run.CheckRepaired($"after {deaths} deaths");
        }
    }

    [Theory]
    [MemberData(nameof(Unstoppable))]
    public async Task These_kinds_heal_any_half_and_a_hosts_death_with_no_census(string overlay)
    {
        var run = new FaultyRun(overlay);
        for (var round = 0; round < Suite.Effort(overlay, light: 8, usual: 8, full: 300); round++)
        {
            await run.GrowTo(2 + run.Random.Next(90));
            Assert.Null((await run.Crash(run.AnyNodes(1 + run.Random.Next(run.Sequencer.Roster.Count / 2)))).Census);
            await run.Check($"in round {round}");
        }

        // The supervisor is on the host that dies, so a blank one does the repair.
        await run.GrowTo(90);
        Assert.Null(await run.KillHost());
        await run.CheckRepaired("after the host's death");
    }

    [Theory]
    [InlineData("distance-halving ids=cyclic")]
    [InlineData("chord ids=tree")]
    [InlineData("symphony ids=bucket")]
    [InlineData("tree-de-bruijn")]
    [InlineData("tree-hypercube balance=combined")]
    [InlineData("voronoi")]
    [InlineData("gabber-galil")]
    public async Task One_leader_stands_in_for_a_sixteenth_of_the_nodes_even_if_they_are_neighbours(string overlay)
    {
        var run = new FaultyRun(overlay);
        await run.StartWith(128);
        var nodes = (await run.Network.View()).Nodes;

        // The best-connected node and one of its neighbours, and then any that leave each victim a live neighbour.
        List<Member> victims = [nodes.MaxBy(node => node.State.Neighbors().Count)!];
        foreach (var node in nodes.Where(node => victims[0].State.Neighbors().Contains(node.Id)).Take(1).Union(nodes).Except(victims))
        {
            List<Member> more = [.. victims, node];
            var leavesWitnesses = more.TrueForAll(victim => victim.State.Neighbors().Except(more.Select(other => other.Id)).Any());
            victims = leavesWitnesses && more.Count <= 8 ? more : victims;
        }

        var step = await run.Crash([.. victims.Select(node => node.Name)]);

        Assert.Equal((8, null), (step.Changed, step.Census));
        await run.CheckRepaired("after eight crashes");
    }

    [Theory]
    [InlineData("tree-de-bruijn")]
    [InlineData("voronoi")]
    public async Task More_than_a_sixteenth_call_a_census_where_no_link_is_redundant(string kind)
    {
        var run = new FaultyRun(kind);
        await run.StartWith(128);

        var step = await run.Crash(run.AnyNodes(9));

        Assert.Equal("9 nodes crashed at once, too many for a kind with no redundant links", step.Census);
    }

    [Fact]
    public async Task A_cell_that_crashes_with_all_its_neighbours_calls_a_census()
    {
        var run = new FaultyRun("voronoi");
        await run.StartWith(128);
        var view = await run.Network.View();
        var centre = view.Nodes.MinBy(node => node.State.Neighbors().Count)!;

        var step = await run.Crash(
            [centre.Name, .. view.Nodes.Where(node => node.State.Neighbors().Contains(centre.Id)).Select(node => node.Name)]);

        Assert.Equal("a node crashed together with all of its neighbours", step.Census);
        await run.CheckRepaired("after the census");
    }

    [Theory]
    [InlineData(new[] { 0, 2, 4, 20 }, false)]
    [InlineData(new[] { 0, 1, 2, 20 }, false)]
    [InlineData(new[] { 0, 1, 20, 21 }, true)]
    public async Task Law_Siu_closes_the_gaps_of_lone_victims_and_one_longer_gap_in_each_cycle(int[] placesOnACycle, bool needsCensus)
    {
        var run = new FaultyRun("law-siu cycles=2");
        await run.StartWith(400);
        var nodes = (await run.Network.View()).Nodes.ToDictionary(node => node.Id);
        List<Member> cycle = [nodes.Values.First()];
        while (cycle.Count <= placesOnACycle.Max())
        {
            cycle.Add(nodes[((Protocols.Baselines.LawSiuState)cycle[^1].State).Succs[0]]);
        }

        var step = await run.Crash([.. placesOnACycle.Select(place => cycle[place].Name)]);

        Assert.Equal(needsCensus, step.Census is not null);
        await run.CheckRepaired("after the crashes");
    }

    /// <summary>That is how a step is undone.</summary>
    [Theory]
    [MemberData(nameof(Suite.Variants), MemberType = typeof(Suite))]
    public async Task Creating_every_actor_again_from_its_state_between_steps_changes_nothing(string overlay)
    {
        var (kept, recreated) = (await Steps(overlay, recreates: false), await Steps(overlay, recreates: true));

        // Both runs were sound. But the lists for looking ahead are a cache, and losing it changes how many messages are sent.
        if (!overlay.Contains("routing=non", StringComparison.Ordinal))
        {
            Assert.Equal(kept, recreated);
        }
    }

    private static async Task<List<StepReport>> Steps(string overlay, bool recreates)
    {
        var (run, steps) = (new FaultyRun(overlay), new List<StepReport>());
        run.Sequencer.StepEnded += step =>
        {
            Assert.False(step is { Changed: 1, Census: not null }, $"seed {Suite.Seed}: one node's change needed a census: {step}");
            steps.Add(step);
            if (recreates)
            {
                run.Network.RecreateActors();
            }
        };

        await run.GrowTo(Suite.Effort(overlay, light: 10, usual: 36, full: 300));
        await run.Apply(ChangeKind.Crash, 3);
        await run.Sequencer.Tick();
        await run.Check("after a batch of crashes");
        while (run.Sequencer.Roster.Count > 2)
        {
            await run.Apply(run.Sequencer.Roster.Count % 2 == 0 ? ChangeKind.Crash : ChangeKind.Leave);
        }

        await run.Check("at the end");
        return steps;
    }
}
