using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Dex;
using static OrleansOverlay.Protocols.Tests.Dex.DexLab;

namespace OrleansOverlay.Protocols.Tests.Dex;

/// <summary>Batches of crashes, all removed before the first message, and healed with no census.</summary>
public sealed class DexRepairTests
{
    public static MatrixTheoryData<string, string> EverySetting => new(["scatter", "paper"], ["staggered", "simplified"]);

    [Fact]
    public void A_node_that_dies_with_all_its_neighbours_is_healed()
    {
        var simulator = Grown(150);

        simulator.Crash([.. simulator["n9"].State.Neighbors(), simulator["n9"].Id]);

        simulator.AssertHealed();
    }

    [Fact]
    public void A_survivor_whose_neighbours_all_die_keeps_its_vertices_and_is_linked_again()
    {
        var simulator = Grown(150);
        var before = (DexState)simulator["n9"].State;

        simulator.Crash(before.Neighbors());

        Assert.All(before.Table, entry => Assert.Equal("n9", simulator.OwnerOf(entry.Vertex)));
        simulator.AssertHealed();
    }

    [Theory]
    [InlineData("scatter", true)]
    [InlineData("scatter", false)]
    [InlineData("paper", true)]
    public void A_coordinator_that_dies_with_all_its_copies_is_replaced_in_every_sweep(string preset, bool inflation)
    {
        foreach (var sweep in Enum.GetValues<Sweep>())
        {
            var simulator = Grown(preset == "paper" ? 1400 : 240, preset);
            while (simulator.Stage().Sweep != sweep || (sweep != Sweep.None && simulator.Stage().Frontier == 0))
            {
                simulator.Churn(inflation);
            }

            var host = simulator[simulator.OwnerOf(new Vertex(simulator.Stage().Main, 0))];
            var mail = simulator.Watch(() => simulator.Crash([.. host.State.Neighbors(), host.Id])).Mail;

            Assert.Contains(mail, sent => sent.Message is StagePoll);
            simulator.AssertHealed();
            simulator.Rest();
            simulator.AssertHealed();
        }
    }

    [Theory]
    [InlineData(nameof(Sweep.Build))]
    [InlineData(nameof(Sweep.Switch))]
    [InlineData(nameof(Sweep.Drop))]
    public void A_rebuild_steps_back_when_all_who_knew_its_latest_stage_have_died(string sweep)
    {
        var simulator = Grown(600);
        while (simulator.Stage().Sweep != Enum.Parse<Sweep>(sweep) || simulator.Stage().Frontier == 0)
        {
            simulator.JoinOne();
        }

        var (stage, host) = (simulator.Stage(), simulator[simulator.OwnerOf(new Vertex(simulator.Stage().Main, 0))]);
        var informed = simulator.States().Where(state => state.Stage == stage).Select(state => state.Owner);

        var mail = simulator.Watch(() => simulator.Crash([.. informed, .. host.State.Neighbors(), host.Id])).Mail;

        Assert.True(stage.IsAfter(Assert.Single(mail.Select(sent => sent.Message).OfType<Appoint>()).Ledger.Stage));
        simulator.AssertHealed();
        simulator.Rest();
        simulator.AssertHealed();
    }

    [Theory]
    [MemberData(nameof(EverySetting))]
    public async Task Actors_made_again_from_their_states_between_steps_heal_any_half(string preset, string rebuild)
    {
        for (var seed = 0; seed < 4; seed++)
        {
            var (protocol, random) = (Blueprint.Parse("dex", $"preset={preset}", $"rebuild={rebuild}").CreateProtocol(), new Random(seed));
            var network = new SimulatedNetwork(protocol, random);
            var sequencer = new Sequencer(protocol, network, random);
            var largest = 4 << (2 * seed);
            sequencer.StepEnded += step => Assert.True(step.Census is null, $"seed {seed}, {step}");
            network.Delivered += sent => Assert.False(sent.Message is StagePoll poll && poll.Batch.Departures == 1, "a copy was lost");
            for (var round = 0; round < 150; round++)
            {
                var names = sequencer.Roster.Members.Select(node => node.Name).ToArray();
                random.Shuffle(names);
                var size = Math.Max(1, (int)(names.Length * Math.Pow(random.NextDouble(), 3) / 2));
                var grows = random.Next(largest) >= names.Length - 1;
                await sequencer.Apply(
                    [.. Enumerable.Range(0, size).Select(i => grows ? Change.Join($"{round}.{i}") : Change.Crash(names[i]))]);

                var view = await network.View();
                Assert.True(Invariants.Check(protocol, view) is [], $"seed {seed}: {string.Join("; ", Invariants.Check(protocol, view))}");
                await network.Restore(view.Nodes, view.Coordinators[0]);
            }
        }
    }

    [Fact]
    public void A_random_third_is_healed_by_many_executors_and_leaves_a_good_expander()
    {
        var simulator = Grown(2000);
        var victims = simulator.Sample(666);
        var lost = simulator.States().Where(state => victims.Contains(state.Owner)).Sum(state => state.Table.Length);

        var mail = simulator.Watch(() => simulator.Crash(victims)).Mail;

        var walks = mail.Where(sent => sent.Message is Offer { Hops: 0 }).CountBy(sent => sent.From).ToList();
        Assert.InRange(walks.Max(executor => executor.Value), 1, lost / 20);
        Assert.InRange(Spectrum.Of(simulator.Protocol, simulator.View()).Gap, 0.25, 1);
        simulator.AssertHealed();
    }

    [Fact]
    public async Task The_executors_report_every_vertex_that_they_rehome()
    {
        var (protocol, random) = (Blueprint.Parse("dex").CreateProtocol(), new Random(1));
        var (view, network) = (Grown(200).View(), new SimulatedNetwork(protocol, random));
        await network.Restore(view.Nodes, view.Coordinators[0]);
        var (dead, live) = (view.Nodes.Take(50).ToList(), view.Nodes.Skip(50).Select(node => node.Id).ToArray());
        await network.Remove(dead.ConvertAll(node => node.Id));
        var crashed = new Crashed(new Victims(null, [.. dead.Select(node => node.Id)]), 50, 150, live[..Crashed.MaxContacts]);

        var traffic = await network.RunToEnd([.. live.Select(id => new Envelope(NodeId.None, id, crashed))]);

        Assert.Equal(dead.Sum(node => ((DexState)node.State).Table.Length), traffic.Outcomes.OfType<Rehomed>().Sum(report => report.Count));
        Assert.Empty(Invariants.Check(protocol, await network.View()));
    }

    [Fact]
    [Trait("Size", "Sweep")]
    public void The_cost_of_losing_100_nodes_hardly_grows_with_n_and_a_third_of_10000_needs_no_census()
    {
        var (small, large) = (Grown(1000), Grown(10_000));

        var (few, many) = (Cost(small, 100), Cost(large, 100));
        large.GrowTo(10_000);
        var third = Cost(large, 3333);

        TestContext.Current.TestOutputHelper!.WriteLine($"{few}\n{many}\n{third}");
        Assert.InRange(many.Messages, 1, 2 * few.Messages);

        static StepReport Cost(Simulator simulator, int victims)
        {
            var step = Assert.Single(simulator.Watch(() => simulator.Crash(simulator.Sample(victims))).Steps);
            simulator.AssertHealed();
            return step;
        }
    }
}
