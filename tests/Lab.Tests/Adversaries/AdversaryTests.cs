using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Snapshots;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Lab.Tests.Adversaries;

public class AdversaryTests
{
    public static TheoryData<string> Names => [.. Adversary.Names];

    [Theory]
    [MemberData(nameof(Names))]
    public void One_seed_gives_the_same_bytes_and_another_does_not(string name)
    {
        Assert.Equal(Run(seed: 1), Run(seed: 1));
        Assert.NotEqual(Run(seed: 1), Run(seed: 2));

        string Run(int seed)
        {
            var simulator = Grown("dex", 40, seed);
            simulator.Attack(name, 20, seed);
            return Snapshot.Of(simulator).ToJsonString();
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public async Task Every_kind_can_be_attacked_from_no_nodes(string name)
    {
        foreach (var kind in Kinds.All)
        {
            var simulator = Grown(kind.Name, 0);

            var moves = await Against(simulator, name).Play(12, cancellation: TestContext.Current.CancellationToken);

            Assert.Equal(name == "shrink" ? 0 : 12, moves);
            Assert.Empty(simulator.Check());
        }
    }

    [Theory]
    [InlineData("grow", 80)]
    [InlineData("shrink", 0)]
    [InlineData("hub", 80)]
    [InlineData("degree", 15)]
    [InlineData("rejoin", 30)]
    public void An_attack_ends_at_the_size_that_its_name_promises(string name, int nodes)
    {
        var simulator = Grown("dex", 30);

        simulator.Attack(name, 50, seed: 1);

        Assert.InRange(simulator.Roster.Count, nodes, name == "degree" ? nodes + 1 : nodes);
    }

    [Fact]
    public async Task Hub_joins_everyone_through_one_contact() =>
        Assert.NotNull(Assert.Single((await Moves(Against(Grown("dex", 30), "hub"), 20)).Select(move => move.Single().Via).Distinct()));

    [Fact]
    public async Task Coordinator_crashes_the_owner_of_vertex_0_and_degree_the_best_connected_node()
    {
        var simulator = Grown("dex", 60);
        var (coordinator, degree) = (Against(simulator, "coordinator"), Against(simulator, "degree"));
        for (var round = 0; round < 10; round++)
        {
            simulator.Rest();
            var owner = simulator.View().Nodes.Single(node => ((IVertexOwner)node.State).Vertices.Any(held => held.Vertex.Index == 0));
            Assert.Equal([Change.Crash(owner.Name)], await coordinator.Step());

            var degrees = simulator.View().Nodes.ToDictionary(node => node.Name, node => node.State.Neighbors().Count);
            Assert.Equal(degrees.Values.Max(), degrees[(await degree.Step()).Single().Node]);
        }
    }

    [Fact]
    public async Task Cut_crashes_nodes_on_the_sparsest_cut_and_joins_on_its_smaller_side()
    {
        var simulator = Grown("voronoi", 25);
        var adversary = Against(simulator, "cut");
        for (var move = 0; move < 10; move++)
        {
            var view = simulator.View();
            var graph = Graph.OfLinks(view);
            var side = SparseCut.Of(graph).Side.ToHashSet();

            var change = (await adversary.Step()).Single();

            var node = view.Nodes.Index().Single(member => member.Item.Name == (change.Via ?? change.Node)).Index;
            var isOnCut = graph[node].ToArray().Any(other => side.Contains(other) != side.Contains(node));
            Assert.True(change.Via is null ? isOnCut : side.Contains(node));
        }
    }

    [Fact]
    public async Task Oscillate_turns_round_on_the_step_after_a_rebuild_starts()
    {
        var simulator = Grown("dex", 60);
        simulator.Rest();
        var (adversary, turns) = (Against(simulator, "oscillate"), 0);
        var (last, cycle) = ((await adversary.Step()).Single(), NewestCycle());
        for (var (move, started) = (0, false); move < 500; move++)
        {
            var change = (await adversary.Step()).Single();
            Assert.Equal(started, change.Kind == ChangeKind.Join != (last.Kind == ChangeKind.Join));
            (turns, started, last, cycle) = (turns + (started ? 1 : 0), NewestCycle() != cycle, change, NewestCycle());
        }

        Assert.InRange(turns, 3, 500);

        int NewestCycle() =>
            (int)(simulator.Sequencer.Gauges.GetValueOrDefault("next_p") is > 0 and var next ? next : simulator.Sequencer.Gauges["p"]);
    }

    [Fact]
    public async Task Mass_moves_many_nodes_at_once_in_both_directions()
    {
        var moves = await Moves(Against(Grown("dex", 60), "mass"), 20);

        Assert.All(moves, move => Assert.InRange(move.Count, 2, 60));
        Assert.Equal(3, moves.Select(move => move[0].Kind).Distinct().Count());
    }

    [Fact]
    public async Task Rejoin_gathers_its_nodes_in_the_region()
    {
        var adversary = new RejoinAdversary(Grown("distance-halving", 100).AsTarget(), seed: 1, share: 0.2, regionNodes: 10);
        Assert.InRange((await adversary.Region()).Controlled, 0, 6);

        await adversary.Play(1000, cancellation: TestContext.Current.CancellationToken);

        Assert.InRange((await adversary.Region()).Controlled, 19, 20);
    }

    [Fact]
    public void An_unknown_adversary_is_refused_with_the_nearest_name() =>
        Assert.Contains("did you mean 'oscillate'", Assert.Throws<OverlayException>(() => Adversary.CheckName("ocsilate")).Message);

    private static Adversary Against(Simulator simulator, string name) => Adversary.Create(name, simulator.AsTarget(), seed: 1);

    private static Simulator Grown(string kind, int nodes, int seed = 1)
    {
        var simulator = new Simulator(Blueprint.Parse(kind), seed);
        simulator.GrowTo(nodes);
        return simulator;
    }

    private static async Task<List<IReadOnlyList<Change>>> Moves(Adversary adversary, int count)
    {
        var moves = new List<IReadOnlyList<Change>>();
        while (moves.Count < count)
        {
            moves.Add(await adversary.Step());
        }

        return moves;
    }
}
