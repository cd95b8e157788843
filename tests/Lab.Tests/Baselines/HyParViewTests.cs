using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Baselines;

namespace OrleansOverlay.Lab.Tests.Baselines;

public sealed class HyParViewTests
{
    private static readonly NodeId Self = new(default, 1), Stranger = new(default, 99);

    [Fact]
    public void A_join_walks_six_hops_from_each_other_neighbour_of_the_contact_and_is_remembered_halfway()
    {
        var simulator = Start(300);
        simulator.Tick();
        var contact = simulator.View().Nodes.First(node => node.State.Neighbors().Count == 5);
        var walks = new List<ForwardJoin>();
        simulator.Delivered += envelope => walks.AddRange(new[] { envelope.Message }.OfType<ForwardJoin>());

        simulator.Apply(Change.Join("new", via: contact.Name));

        var joiner = simulator["new"];
        Assert.Equal([4, 4, 4, 4, 4, 4, 4], walks.CountBy(walk => walk.TimeToLive).Select(count => count.Value));
        Assert.Equal(5, joiner.State.Neighbors().Count);
        Assert.Equal(4, simulator.View().Nodes.Count(node => ((HyParViewState)node.State).Passive.Contains(joiner.Id)));
    }

    [Fact]
    public void A_full_node_refuses_a_request_of_low_priority_and_drops_a_neighbour_for_one_of_high()
    {
        var node = NodeWith(neighbors: 5);

        var answer = Assert.Single(Deliver(node, new NeighborRequest(IsHighPriority: false)));
        Assert.IsType<NeighborRefused>(answer.Message);
        var sent = Deliver(node, new NeighborRequest(IsHighPriority: true));

        Assert.Equal([typeof(Disconnect), typeof(Connect)], sent.Select(envelope => envelope.Message.GetType()));
        Assert.Equal([sent[0].To], node.State.Passive);
        Assert.Contains(Stranger, node.State.Neighbors());
        Assert.Equal(5, node.State.Neighbors().Count);
    }

    [Fact]
    public void A_connection_whose_end_overtakes_its_start_stays_closed()
    {
        var node = NodeWith(neighbors: 2);

        Deliver(node, new Disconnect(77));
        Deliver(node, new Connect(77));

        Assert.DoesNotContain(Stranger, node.State.Neighbors());
    }

    [Fact]
    public void A_shuffle_into_a_full_passive_view_replaces_the_entries_that_it_gave_away()
    {
        NodeId[] passive = [.. Enumerable.Range(10, 30).Select(serial => new NodeId(default, serial))];
        NodeId[] offered = [Stranger, new(default, 100), new(default, 101)];
        var node = NodeWith(neighbors: 2, passive);

        var answer = Assert.Single(Deliver(node, new Shuffle(Stranger, offered, TimeToLive: 1)));

        var given = Assert.IsType<ShuffleReply>(answer.Message).Nodes;
        Assert.Equal(3, given.Length);
        Assert.Equal(passive.Except(given).Concat(offered), node.State.Passive);
    }

    [Fact]
    public void The_passive_views_repair_the_loss_of_half_the_nodes_with_no_new_join()
    {
        var simulator = Start(400);
        Enumerable.Range(0, 5).ToList().ForEach(_ => simulator.Tick());
        simulator.Delivered += envelope => Assert.IsNotType<JoinRequest>(envelope.Message);

        simulator.Apply([.. Enumerable.Range(1, 200).Select(node => Change.Crash($"n{2 * node}"))]);

        Assert.Equal(0, simulator.Censuses);
        AssertLikeARandomGraph(simulator);
    }

    [Fact]
    public void Random_churn_leaves_it_like_a_random_graph_of_degree_five()
    {
        var simulator = Start(300);

        simulator.Attack("random", 300, seed: 1);

        AssertLikeARandomGraph(simulator);
    }

    [Fact]
    public void Its_sieve_splits_it_into_two_halves_which_no_shuffle_joins_again()
    {
        var simulator = Start(300);

        simulator.Attack("sieve", 500, seed: 1);
        Enumerable.Range(0, 5).ToList().ForEach(_ => simulator.Tick());

        var pieces = Graph.OfLinks(simulator.View()).Components();
        Assert.Equal(2, pieces.Count);
        Assert.All(pieces, piece => Assert.InRange(piece.Count, 140, 160));
        Assert.Empty(simulator.Check());
    }

    /// <summary>A large random graph of degree 5 has the gap 1 − 2√4/5 = 0.2.</summary>
    private static void AssertLikeARandomGraph(Simulator simulator)
    {
        var shape = Shape.Of(simulator.Protocol, simulator.View());
        Assert.InRange(shape.MeanDegree, 4.5, 5);
        Assert.InRange(shape.Gap, 0.16, 0.25);
        Assert.Empty(simulator.Check());
    }

    private static Simulator Start(int nodes)
    {
        var simulator = new Simulator(Blueprint.Parse("hyparview"), seed: 1);
        simulator.GrowTo(nodes);
        return simulator;
    }

    private static HyParViewNode NodeWith(int neighbors, params NodeId[] passive)
    {
        Connection[] active =
            [.. Enumerable.Range(2, neighbors).Select(serial => new Connection(new(default, serial), serial))];
        return new HyParViewNode(new Identity(Self, "self"), 5, 30, new HyParViewState(active, passive));
    }

    private static List<Envelope> Deliver(Node node, Message message)
    {
        List<Envelope> sent = [];
        new Mailroom(new Random(1), NodeId.None, sent).Deliver(node, new Envelope(Stranger, Self, message));
        return sent;
    }
}
