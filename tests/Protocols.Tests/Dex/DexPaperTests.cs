using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Dex;
using static OrleansOverlay.Protocols.Tests.Dex.DexLab;

namespace OrleansOverlay.Protocols.Tests.Dex;

/// <summary>"DEX: Self-healing Expanders", claim by claim.</summary>
public sealed class DexPaperTests
{
    [Fact]
    public void Section_3_1_Definition_1_A_vertex_is_joined_to_its_neighbours_and_its_inverse()
    {
        var cycle = new PCycle(23);

        Assert.Equal([22, 1, 0], Enum.GetValues<End>().Select(end => cycle.Across(0, end)));
        Assert.Equal([0, 1, 22], Enumerable.Range(0, 23).Where(x => cycle.Across(x, End.Inverse) == x));
        Assert.All(Enumerable.Range(1, 22), x => Assert.Equal(1, x * cycle.Across(x, End.Inverse) % 23));
    }

    [Theory]
    [InlineData("paper")]
    [InlineData("scatter")]
    public void Section_3_1_Definition_2_Two_nodes_are_linked_exactly_when_they_own_adjacent_vertices(string preset)
    {
        var simulator = Grown(80, preset);
        var p = simulator.Stage().P;
        var owners = simulator.States().SelectMany(state => state.Indexes(p).Select(x => (x, state.Owner))).ToDictionary();

        var expected = owners.SelectMany(x => owners
            .Where(y => (x.Key + 1) % p == y.Key || (y.Key + 1) % p == x.Key || x.Key * y.Key % p == 1)
            .Select(y => (From: x.Value, To: y.Value))).Where(link => link.From != link.To);

        Assert.Equal(p, owners.Count);
        Assert.Equal(
            expected.ToHashSet(), simulator.States().SelectMany(state => state.Neighbors().Select(to => (state.Owner, to))).ToHashSet());
    }

    [Theory]
    [InlineData("staggered")]
    [InlineData("simplified")]
    public void Section_3_1_Lemma_1_The_network_has_at_least_the_gap_of_its_cycle(string rebuild)
    {
        var simulator = Grown(2, "paper", rebuild);
        foreach (var nodes in new[] { 5, 6, 23, 24, 96, 97, 98, 388, 400 })
        {
            simulator.GrowTo(nodes);
            simulator.Rest();

            Assert.InRange(Spectrum.Of(simulator.Protocol, simulator.View()).Gap, PCycleTests.GapOf(simulator.Stage().P) - 1e-6, 2);
        }
    }

    [Theory]
    [InlineData("paper", 1)]
    [InlineData("scatter", 2)]
    public void Section_4_1_A_joiner_walks_from_its_contact_to_nodes_in_Spare(string preset, int least)
    {
        var simulator = Grown(110, preset);
        var p = simulator.Stage().P;
        var spare = simulator.States().Where(state => state.Load(p) > least).Select(state => state.Owner).ToList();

        var mail = simulator.Watch(() => simulator.Apply(Change.Join("new", via: "n7"))).Mail;

        Assert.Equal(least, ((DexState)simulator["new"].State).Load(p));
        Assert.Equal(least, mail.Count(sent => sent.Message is Seek { Hops: 0 } && sent.To == simulator["n7"].Id));
        Assert.Equal(least, mail.Count(sent => sent.Message is Transfer && spare.Contains(sent.From)));
    }

    [Theory]
    [InlineData("paper", 16)]
    [InlineData("scatter", 7)]
    public void Section_4_1_A_deleted_node_hands_nothing_over_and_its_vertices_walk_to_nodes_in_Low(string preset, int lowMost)
    {
        var simulator = Grown(110, preset);
        var p = simulator.Stage().P;
        var loads = simulator.States().ToDictionary(state => state.Owner, state => state.Load(p));
        var victim = simulator.View().Nodes.Skip(1).MaxBy(node => loads[node.Id])!;

        var mail = simulator.Watch(() => simulator.Apply(Change.Crash(victim.Name))).Mail;

        Assert.DoesNotContain(mail, sent => sent.From == victim.Id);
        Assert.Equal(loads[victim.Id], mail.Count(sent => sent.Message is Offer { Hops: 0 }));
        Assert.All(
            simulator.States().Where(state => state.Load(p) != loads[state.Owner]), taker => Assert.True(loads[taker.Owner] <= lowMost));
        Assert.Empty(simulator.Check());
    }

    [Fact]
    public void Section_4_1_Lemma_3_Type_1_recovery_takes_logarithmic_messages_and_rounds_and_changes_few_links()
    {
        var simulator = Grown(1500);
        var log = Math.Log2(simulator.Stage().P);

        var steps = simulator.Watch(() => Enumerable.Range(0, 200).ToList().ForEach(step => simulator.Churn(step % 2 == 0))).Steps;

        // At most 8 vertices move, each by one walk, and each drops three links and makes three.
        Assert.All(steps, step => Assert.True(step.Messages <= 30 * log && step.Rounds <= 6 * log && step.EdgeChanges <= 48, $"{step}"));
    }

    [Theory]
    [InlineData(5, 23)]
    [InlineData(23, 97)]
    [InlineData(389, 1559)]
    public void Section_4_2_1_Lemma_4_The_clouds_of_an_inflation_make_the_new_cycle_exactly_once(int p, int expected)
    {
        var stage = new Stage(p).Begin(Preset.Paper.Inflated(p));
        var clouds = Enumerable.Range(0, p)
            .Select(x => Enumerable.Range(stage.CloudStart(x), stage.CloudStart(x + 1) - stage.CloudStart(x))).ToList();

        Assert.Equal(Enumerable.Range(0, expected), clouds.SelectMany(cloud => cloud));
        Assert.All(clouds, cloud => Assert.InRange(cloud.Count(), 4, 8));
        Assert.All(clouds, (cloud, x) => Assert.All(cloud, y => Assert.Equal(x, stage.Source(y))));
    }

    [Theory]
    [InlineData(11, 5)]
    [InlineData(97, 23)]
    [InlineData(1559, 389)]
    public void Section_4_2_2_Lemma_6_In_a_deflation_the_smallest_vertex_that_maps_to_a_new_one_makes_it(int p, int expected)
    {
        var stage = new Stage(p).Begin(Preset.Paper.Deflated(p));
        var dominating = Enumerable.Range(0, p).DistinctBy(x => x * expected / p).ToList();

        Assert.Equal(dominating, Enumerable.Range(0, stage.NextP).Select(stage.Source));
        Assert.Equal(dominating, Enumerable.Range(0, p).Where(x => stage.CloudStart(x + 1) > stage.CloudStart(x)));
    }

    [Theory]
    [InlineData(true, 389)]
    [InlineData(false, 23)]
    public void Section_4_2_Fact_2_and_Lemma_5_A_failed_walk_and_a_count_by_flooding_lead_to_a_rebuild_in_one_step(bool join, int expected)
    {
        var simulator = Grown(30, "paper", "simplified");
        var (steps, mail) = (new List<StepReport>(), new List<Envelope>());
        while (simulator.Stage().P == 97)
        {
            (steps, mail) = simulator.Watch(() => simulator.Churn(join));
        }

        var count = mail.FindLastIndex(sent => sent.Message is Echo && sent.To.IsCoordinator);
        var echo = (Echo)mail[count].Message;
        Assert.InRange(count, mail.FindIndex(sent => sent.Message is GaveUp), mail.FindIndex(sent => sent.Message is Activate));
        Assert.Equal(0, join ? echo.Current.Spare : echo.Nodes - echo.Current.High);
        Assert.Equal((expected, false), (simulator.Stage().P, simulator.Stage().IsRebuilding));
        Assert.Null(Assert.Single(steps).Census);
        Assert.Empty(simulator.Check());
    }

    [Theory]
    [InlineData("paper")]
    [InlineData("scatter")]
    public void Section_4_3_Lemma_8_Rebuilds_are_a_linear_number_of_steps_apart_even_if_churn_reverses_at_each(string preset)
    {
        var simulator = Grown(100, preset, "simplified");
        simulator.GrowTo(390);
        foreach (var join in new[] { true, false, true, false })
        {
            var (p, nodes, steps) = (simulator.Stage().P, simulator.Roster.Count, 0);
            for (; simulator.Stage().P == p; steps++)
            {
                simulator.Churn(join);
            }

            Assert.True(nodes == 390 || steps >= nodes / 4, $"a rebuild came {steps} steps after the one at {nodes} nodes");
        }
    }

    [Theory]
    [InlineData("paper", int.MaxValue)]
    [InlineData("scatter", 2)]
    public void Section_4_4_The_coordinator_hears_by_a_routed_message_and_its_neighbours_get_copies(string preset, int backups)
    {
        var simulator = Grown(300, preset);
        var host = simulator[simulator.OwnerOf(new Vertex(simulator.Stage().P, 0))];
        var far = simulator.View().Nodes.First(node => node.Id != host.Id && !host.State.Neighbors().Contains(node.Id));
        var links = simulator.States().ToDictionary(state => state.Owner, state => state.Neighbors());

        var mail = simulator.Watch(() => simulator.Apply(Change.Join("new", via: far.Name))).Mail;

        var route = mail.FindAll(sent => sent.Message is JoinNotice && !sent.To.IsCoordinator);
        Assert.Equal((far.Id, host.Id), (route[0].From, route[^1].To));
        Assert.All(route, hop => Assert.Contains(hop.To, links[hop.From]));
        Assert.Equal(301, simulator.Ledger().Nodes);
        Assert.Equal(
            host.State.Neighbors().Take(backups).ToHashSet(),
            mail.Where(sent => sent.Message is Replica copy && copy.Ledger == simulator.Ledger()).Select(sent => sent.To).ToHashSet());
    }

    [Theory]
    [InlineData(ChangeKind.Crash)]
    [InlineData(ChangeKind.Leave)]
    public void Section_4_4_A_departed_coordinator_is_replaced_with_its_counts_intact(ChangeKind departure)
    {
        var simulator = Grown(110);
        var (p, inflations) = (simulator.Stage().P, simulator.Stage().Inflations);
        for (var nodes = 109; nodes >= 90; nodes--)
        {
            var mail = simulator.Watch(() => simulator.Apply(new Change(departure, simulator.OwnerOf(new Vertex(p, 0))))).Mail;

            var (ledger, loads) = (simulator.Ledger(), simulator.States().Select(state => state.Load(p)).ToList());
            Assert.Equal((nodes, loads.Count(load => load >= 3), loads.Count(load => load <= 7)), (ledger.Nodes, ledger.Spare, ledger.Low));
            Assert.Equal(simulator[simulator.OwnerOf(new Vertex(p, 0))].Id.Coordinator, simulator.View().Coordinators[0].Id);
            Assert.DoesNotContain(mail, sent => sent.Message is Flood);
        }

        Assert.Equal((inflations, 0), (simulator.Stage().Inflations, simulator.Censuses));
    }

    [Fact]
    public void Section_4_4_1_An_inflation_starts_when_Spare_is_below_3θn_and_builds_1_over_θ_clouds_a_step_with_intermediate_edges()
    {
        var simulator = Grown(1400, "paper");
        simulator.StartRebuild(inflation: true);
        Assert.InRange(simulator.Ledger().Spare, (3.0 * simulator.Roster.Count / 545) - 2, 3.0 * simulator.Roster.Count / 545);

        simulator.JoinOne();

        var (stage, cycle) = (simulator.Stage(), new PCycle(6247));
        var built = simulator.States().SelectMany(state => state.Vertices).Where(entry => entry.Vertex.P == 6247).ToList();
        var oldOwners = simulator.States().SelectMany(state => state.Indexes(1559).Select(x => (x, state.Owner))).ToDictionary();
        var intermediate = built.FindAll(entry => cycle.Across(entry.Vertex.Index, End.Inverse) >= built.Count);
        Assert.Equal((1559, 545 * 6247 / 1559), (oldOwners.Count, built.Count));
        Assert.NotEmpty(intermediate);
        Assert.All(intermediate, entry =>
            Assert.Equal(oldOwners[stage.Source(cycle.Across(entry.Vertex.Index, End.Inverse))], entry.Inverse));
    }

    [Theory]
    [InlineData("paper", 1400, true, 64)]
    [InlineData("paper", 400, false, 64)]
    [InlineData("scatter", 280, true, 10)]
    [InlineData("scatter", 170, false, 10)]
    public void Section_4_4_Lemma_9_Both_phases_bear_joins_and_crashes_with_bounded_loads_and_a_constant_gap(
        string preset, int nodes, bool inflation, int most)
    {
        var simulator = Grown(nodes, preset);
        simulator.StartRebuild(inflation);
        var (before, phases) = (simulator.Stage(), new HashSet<(double Phase, bool Join)>());
        for (var step = 0; simulator.Stage().P == before.P; step++)
        {
            phases.Add((simulator.Sequencer.Gauges["rebuild_phase"], step % 2 == 0));
            simulator.Churn(join: step % 2 == 0);

            Assert.Empty(simulator.Check());
            Assert.InRange(simulator.States().Max(state => state.Vertices.Count), 1, most);
            Assert.InRange(Spectrum.Of(simulator.Protocol, simulator.View()).Gap, preset == "paper" ? 0.02 : 0.30, 1);
        }

        Assert.Equal([(1, false), (1, true), (2, false), (2, true)], phases.Order());
        Assert.Equal((before.NextP, inflation, 0), (simulator.Stage().P, before.NextP > before.P, simulator.Censuses));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Section_4_4_A_rebuild_goes_on_though_its_coordinator_crashes_at_every_other_step(bool inflation)
    {
        var simulator = Grown(170);
        simulator.StartRebuild(inflation);
        for (var p = simulator.Stage().P; simulator.Stage().P == p; simulator.JoinOne())
        {
            simulator.Apply(Change.Crash(simulator.OwnerOf(new Vertex(simulator.Stage().Main, 0))));
            Assert.Empty(simulator.Check());
        }

        Assert.Equal(0, simulator.Censuses);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Section_4_4_Lemma_9_In_a_rebuild_the_walk_takes_every_link_and_the_whole_cycle_has_3_in_16_of_its_edges(
        bool inflation)
    {
        var simulator = Grown(170);
        simulator.StartRebuild(inflation);
        for (var step = 0; simulator.Sequencer.HasUnfinishedWork; step++)
        {
            var view = simulator.View();
            var whole = simulator.Stage() is { Sweep: Sweep.Drop } stage ? stage.NextP : simulator.Stage().P;
            var ends = simulator.Protocol.EdgeEnds(view).ToLookup(end => end.From, end => end.To);

            Assert.All(simulator.States(), state =>
            {
                Assert.Equal(state.Neighbors().ToHashSet(), ends[state.Owner].Where(far => far != state.Owner).ToHashSet());
                Assert.InRange(3.0 * state.Load(whole) / ends[state.Owner].Count(), 3.0 / 16, 1);
            });
            simulator.Churn(join: step % 2 == 0);
        }
    }

    [Theory]
    [InlineData("staggered", 250, 1, 2)]
    [InlineData("simplified", 250, 8, 100)]
    [InlineData("staggered", 2_000, 1, 2, Traits = ["Size", "Sweep"])]
    [InlineData("simplified", 2_000, 8, 100, Traits = ["Size", "Sweep"])]
    public void Section_4_4_3_Theorem_1_Only_staggering_keeps_the_dearest_step_from_growing_with_n(
        string rebuild, int nodes, double least, double most)
    {
        var (simulator, steps) = (Grown(1, rebuild: rebuild), new List<StepReport>());
        simulator.Sequencer.StepEnded += steps.Add;

        simulator.GrowTo(16 * nodes);
        while (simulator.Roster.Count > nodes / 4)
        {
            simulator.CrashOne();
        }

        Assert.InRange(simulator.Stage().Deflations, 4, 7);
        foreach (var direction in steps.GroupBy(step => step.Kind))
        {
            // The largest cycle that a join builds is 16 times the small overlay's, and the largest that a crash replaces 8 times.
            Assert.InRange(Ratio(step => step.Messages), direction.Key == StepKind.Join ? least : least / 2, most);

            // A staggered step changes O(1) links: about ten for each old vertex of its slice, which has up to 32 × 6.
            var (links, isStaggered) = (direction.Max(step => step.EdgeChanges), rebuild == "staggered");
            Assert.InRange(links, isStaggered ? 1 : 16 * nodes, isStaggered ? 2_000 : int.MaxValue);

            // Even a rebuild in one step runs side by side, in O(log n) rounds.
            Assert.InRange(Ratio(step => step.Rounds), 0, 2);

            double Ratio(Func<StepReport, double> cost) =>
                direction.Max(cost) / direction.Where(step => step.Nodes <= nodes).Max(cost);
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Section_4_4_3_An_idle_tick_costs_no_more_than_a_step_of_the_same_rebuild(bool inflation)
    {
        var (idle, busy) = (Grown(1000), Grown(1000));
        idle.StartRebuild(inflation);
        busy.StartRebuild(inflation);

        var ticks = idle.Watch(idle.Rest).Steps;
        var steps = busy.Watch(() => ticks.ForEach(_ => busy.Churn(inflation))).Steps;

        Assert.InRange(ticks.Max(tick => tick.Messages), 1, 1.1 * steps.Max(step => step.Messages));
        Assert.InRange(ticks.Max(tick => tick.Rounds), 1, 1.1 * steps.Max(step => step.Rounds));
        idle.AssertHealed();
    }

    [Theory]
    [InlineData("paper")]
    [InlineData("scatter")]
    public void Section_4_4_4_A_lookup_takes_no_more_hops_than_the_shortest_path_in_the_cycle(string preset)
    {
        var simulator = Grown(380, preset);
        var p = simulator.Stage().P;
        for (var lookup = 0; lookup < 100; lookup++)
        {
            var (from, key) = (simulator.AnyNode(), simulator.AnyKey());
            var distances = PCycleTests.Distances(p, PCycle.IndexAt(p, key.Point));

            var arrived = simulator.Route(from, key)!;

            Assert.Equal(simulator.OwnerOf(new Vertex(p, PCycle.IndexAt(p, key.Point))), arrived.Owner.Name);
            Assert.InRange(arrived.Trail.Hops, 0, ((DexState)simulator[from].State).Indexes(p).Min(x => distances[x]));
        }
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Section_4_4_4_During_a_rebuild_lookups_follow_links_and_keys_change_hands_a_little_at_a_time(bool inflation)
    {
        var simulator = Grown(340);
        simulator.StartRebuild(inflation);
        var keys = Enumerable.Range(0, 200).Select(_ => simulator.AnyKey()).ToList();
        var (owners, moves) = (keys.ConvertAll(Find), new List<int>());
        for (var step = 0; simulator.Sequencer.HasUnfinishedWork; step++)
        {
            simulator.Churn(step % 2 == 0);
            var now = keys.ConvertAll(Find);
            moves.Add(now.Zip(owners).Count(key => key.First != key.Second));
            owners = now;
        }

        Assert.InRange(moves.Max(), 1, keys.Count / 5);

        string Find(Position key)
        {
            var (owner, (hops, names)) = simulator.Route(simulator.AnyNode(), key)!;
            Assert.Contains(simulator[owner.Name].State.Ranges(), range => range.Contains(key));
            Assert.All(names.Zip(names.Skip(1)), hop => Assert.Contains(simulator[hop.Second].Id, simulator[hop.First].State.Neighbors()));
            Assert.InRange(hops, 0, 4 * Math.Log2(1597));
            return owner.Name;
        }
    }

    [Theory]
    [InlineData("paper", ChangeKind.Join)]
    [InlineData("paper", ChangeKind.Crash)]
    [InlineData("scatter", ChangeKind.Join)]
    [InlineData("scatter", ChangeKind.Crash)]
    [InlineData("scatter", ChangeKind.Leave)]
    public void Appendix_B_A_batch_is_one_step_whose_walks_run_in_parallel(string preset, ChangeKind kind)
    {
        var simulator = Grown(900, preset);
        var batch = Enumerable.Range(1, 60).Select(i => new Change(kind, kind == ChangeKind.Join ? $"new {i}" : $"n{15 * i}")).ToList();

        var step = Assert.Single(simulator.Watch(() => simulator.Apply(batch)).Steps);

        Assert.Null(step.Census);
        Assert.InRange(step.Rounds, 1, step.Messages / 10);
        Assert.Empty(simulator.Check());
    }

    [Theory]
    [InlineData(ChangeKind.Join, 300, 150, 1597)]
    [InlineData(ChangeKind.Crash, 140, 45, 397)]
    public void Appendix_B_A_large_batch_rebuilds_at_once(ChangeKind kind, int nodes, int size, int expected)
    {
        var simulator = Grown(300);
        while (simulator.Roster.Count > nodes)
        {
            simulator.CrashOne();
        }

        var names = kind == ChangeKind.Join
            ? Enumerable.Range(0, size).Select(i => $"new {i}")
            : simulator.Roster.Members.Take(size).Select(node => node.Name);
        var step = Assert.Single(simulator.Watch(() => simulator.Apply([.. names.Select(name => new Change(kind, name))])).Steps);

        Assert.Equal((expected, false, null), (simulator.Stage().P, simulator.Stage().IsRebuilding, step.Census));
        Assert.Empty(simulator.Check());
    }
}
