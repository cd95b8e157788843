namespace OrleansOverlay.Lab.Tests.EveryKind;

public sealed class CensusTests
{
    [Theory]
    [MemberData(nameof(Suite.Variants), MemberType = typeof(Suite))]
    public async Task A_census_repairs_the_death_of_one_host_after_another(string overlay)
    {
        var run = new FaultyRun(overlay);
        await run.GrowTo(Suite.Effort(overlay, light: 24, usual: 60, full: 600));
        for (var deaths = 1; deaths <= 4; deaths++)
        {
            run.Network.KillSlot();
            var survivors = (await run.Network.View()).Nodes.Select(node => node.Name).ToList();

            await run.Sequencer.Census("a host died");

            Assert.Equal(survivors.Order(), run.Sequencer.Roster.Members.Select(node => node.Name).Order());
            await run.CheckRepaired($"after {deaths} deaths");
        }
    }

    [Theory]
    [MemberData(nameof(Suite.Variants), MemberType = typeof(Suite))]
    public async Task A_census_repairs_a_step_or_another_census_that_was_cut_short(string overlay)
    {
        var run = new FaultyRun(overlay);
        var (messages, cuts) = (1L, 0);
        run.Sequencer.StepEnded += step => messages = step.Census is null ? Math.Max(1, step.Messages) : messages;
        for (var round = 0; round < Suite.Effort(overlay, light: 8, usual: 18, full: 300); round++)
        {
            await run.GrowTo(2 + round);
            var kind = (ChangeKind)(round % 3);

            // Links change in a step's last messages, so most cuts fall near where the step before ended.
            var fuse = (int)(messages * Math.Sqrt(run.Random.NextDouble()));
            cuts += await run.IsCutShort(fuse, () => run.Apply(kind)) ? 1 : 0;
            if (round % 4 == 3)
            {
                await run.IsCutShort(run.Random.Next(run.Sequencer.Roster.Count), () => run.Sequencer.Census("a step failed"));
            }

            await run.Sequencer.Census("a step failed");
            await run.CheckRepaired($"after a {kind} was cut at message {fuse} in round {round}");
        }

        Assert.NotEqual(0, cuts);
    }

    [Theory]
    [MemberData(nameof(Suite.Defaults), MemberType = typeof(Suite))]
    public async Task A_census_of_a_sound_overlay_leaves_each_node_its_keys(string kind)
    {
        var run = new FaultyRun(kind);
        await run.GrowTo(30);
        while (run.Sequencer.HasUnfinishedWork)
        {
            await run.Sequencer.Tick();
        }

        var before = await run.Network.View();

        await run.Sequencer.Census("a test");

        var after = await run.Check("after the census");
        Assert.Equal(Keys(before), Keys(after));

        static IEnumerable<string> Keys(OverlayView view) =>
            view.Nodes.SelectMany(node => node.State.Ranges().Select(range => $"{node.Name} {range}")).Order();
    }

    [Theory]
    [MemberData(nameof(Suite.Defaults), MemberType = typeof(Suite))]
    public void A_census_repairs_the_loss_of_all_but_a_few_nodes(string kind)
    {
        var run = new WatchedRun(kind, nodes => nodes);
        foreach (var survivors in (int[])[1, 2, 7])
        {
            run.Simulator.GrowTo(70);
            run.Simulator.Lose([.. run.Simulator.Roster.Members.Skip(survivors).Select(node => node.Name)]);
            run.Check($"with {survivors} survivors", lookups: 15);
        }

        Assert.Equal(3, run.Simulator.Censuses);
    }

    [Theory]
    [MemberData(nameof(Suite.Defaults), MemberType = typeof(Suite))]
    public void A_kinds_own_check_notices_a_node_that_is_missing_or_out_of_date(string kind)
    {
        var simulator = new Simulator(Suite.Parse(kind), Suite.Seed);
        simulator.GrowTo(20);
        var before = simulator.View();
        simulator.GrowTo(21);
        var after = simulator.View();

        // The joiner's neighbour is put back as it was, when it knew nothing of the joiner.
        var neighbor = after.Nodes[^1].State.Neighbors()[0];
        var old = before.Nodes.First(node => node.Id == neighbor);
        var stale = after with { Nodes = [.. after.Nodes.Select(node => node.Id == neighbor ? old : node)] };

        Assert.Empty(simulator.Protocol.Check(after));
        Assert.NotEmpty(simulator.Protocol.Check(stale));
        Assert.NotEmpty(Invariants.Check(simulator.Protocol, after with { Nodes = [.. after.Nodes.Skip(1)] }));
    }
}
