using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Lab.Tests.Dex;

public sealed class DexCensusTests
{
    [Theory]
    [MemberData(nameof(DexChurnTests.EverySetting), MemberType = typeof(DexChurnTests))]
    public void A_census_repairs_a_step_that_was_cut_short_at_any_delivery(string preset, string rebuild)
    {
        var simulator = DexChurnTests.Checked(preset, rebuild, seed: 11);
        var (random, deliveriesLeft, joined, cuts) = (simulator.Random, -1, 0, 0);
        simulator.Delivered += _ =>
        {
            if (--deliveriesLeft == 0)
            {
                throw new OperationCanceledException();
            }
        };

        for (var round = 0; round < 200; round++)
        {
            var names = Shuffled(simulator);
            var size = 1 + (int)(names.Length * Math.Pow(random.NextDouble(), 3) / 3);
            var join = names.Length < (round % 100 < 60 ? 300 : 4);
            deliveriesLeft = (int)Math.Pow(20_000, random.NextDouble());
            try
            {
                simulator.Apply([.. Enumerable.Range(0, size)
                    .Select(i => join ? Change.Join($"j{joined++}") : new Change((ChangeKind)(round % 2), names[i]))]);
                simulator.Rest();
            }
            catch (OperationCanceledException)
            {
                cuts++;
                simulator.Lose(Shuffled(simulator).Take(random.Next(simulator.Roster.Count / 10)));
                AssertWellConnected(simulator, preset);
            }
        }

        Assert.InRange(cuts, 50, 200);
    }

    [Theory]
    [InlineData("scatter", 3)]
    [InlineData("scatter", 130)]
    [InlineData("scatter", 390)]
    [InlineData("paper", 3)]
    [InlineData("paper", 390)]
    public void A_census_goes_straight_to_a_cycle_that_the_survivors_can_hold(string preset, int survivors)
    {
        var simulator = DexChurnTests.Create(preset, "staggered", seed: 12);
        simulator.GrowTo(400);

        simulator.Lose(Shuffled(simulator).Skip(survivors));

        Assert.Empty(simulator.Check());
        AssertWellConnected(simulator, preset);
        simulator.Attack("random", 20, seed: 12);
        Assert.Empty(simulator.Check());
        Assert.Equal(1, simulator.Censuses);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(30)]
    public void Survivors_keep_their_vertices(int lost)
    {
        var simulator = DexChurnTests.Create("scatter", "staggered", seed: 13);
        simulator.GrowTo(250);
        var before = simulator.View().Nodes.ToDictionary(node => node.Name, Vertices);
        var inflations = simulator.Sequencer.Gauges["inflations"];

        simulator.Lose(Shuffled(simulator).Take(lost));

        Assert.All(simulator.View().Nodes, node => Assert.Superset(before[node.Name], Vertices(node)));
        Assert.Equal(inflations, simulator.Sequencer.Gauges["inflations"]);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(500)]
    public void Duplicates_and_joiners_with_nothing_make_a_whole_overlay(int nodes)
    {
        var simulator = DexChurnTests.Create("scatter", "staggered", seed: 14);
        simulator.GrowTo(20);
        var (protocol, duplicate) = (simulator.Protocol, simulator.View().Nodes[3].State);
        var survivors = Enumerable.Range(1, nodes).Select(serial => new Identity(new NodeId(default, serial), $"s{serial}"))
            .Select(node => new Member(node, node.Id.Serial % 2 == 0 ? duplicate : protocol.CreateNode(node, null).State)).ToList();

        var plan = protocol.Census(survivors, NodeId.None, simulator.Random);

        var restored = survivors.Zip(plan.Nodes, (node, state) => node with { State = state }).ToList();
        Assert.Empty(Invariants.Check(protocol, new OverlayView(restored, [plan.Coordinator!])));
    }

    private static HashSet<Vertex> Vertices(Member node) => [.. ((IVertexOwner)node.State).Vertices.Select(entry => entry.Vertex)];

    private static string[] Shuffled(Simulator simulator)
    {
        var names = simulator.Roster.Members.Select(node => node.Name).ToArray();
        simulator.Random.Shuffle(names);
        return names;
    }

    private static void AssertWellConnected(Simulator simulator, string preset)
    {
        if (preset == "scatter" && simulator.Roster.Count >= 100)
        {
            Assert.InRange(Spectrum.Of(simulator.Protocol, simulator.View()).Gap, 0.18, 1);
            Assert.InRange(Graph.OfLinks(simulator.View()).MaxDegree, 1, 24);
        }
    }
}
