using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Certificates;
using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Tests.Hosting;
using OrleansOverlay.Protocols.Lift;

namespace OrleansOverlay.Lab.Tests.Lift;

/// <summary>The promises of <c>lift</c> at its default degree, measured on the links that the nodes hold.</summary>
public sealed class LiftTests
{
    public static TheoryData<string> Adversaries => [.. Adversary.Names];

    [Theory]
    [InlineData(140)]
    [InlineData(2000, Traits = ["Size", "Sweep"])]
    public void The_gap_the_degree_and_the_changes_keep_their_bounds_at_every_size(int peak)
    {
        var simulator = Start(1);
        simulator.Sequencer.StepEnded += step => AssertBounds(simulator, step);

        simulator.GrowTo(peak);
    }

    [Fact]
    [Trait("Size", "Sweep")]
    public void They_do_so_at_sampled_sizes_up_to_100000()
    {
        var simulator = Start(1);
        StepReport? last = null;
        simulator.Sequencer.StepEnded += step =>
        {
            Assert.InRange(step.EdgeChanges, 1, 48);
            last = step;
        };

        foreach (var nodes in (int[])[2600, 3300, 4097, 6000, 11_000, 26_000, 100_000])
        {
            simulator.GrowTo(nodes + 1);
            simulator.Apply(Change.Crash($"n{nodes / 2}"));
            AssertBounds(simulator, last!);
        }

        Assert.Empty(simulator.Check());
    }

    [Theory]
    [MemberData(nameof(Adversaries))]
    public void They_do_so_after_each_step_of_every_adversary(string adversary) => Attack(adversary, 60, 30);

    [Theory]
    [MemberData(nameof(Adversaries))]
    [Trait("Size", "Sweep")]
    public void They_do_so_through_a_longer_attack(string adversary) =>
        Attack(adversary, 150, adversary == "mass" ? 10 : 200);

    [Fact]
    public void A_lookup_among_1500_nodes_takes_about_four_hops()
    {
        var lookups = Lookups.Run(Start(1500), 1000, TestContext.Current.CancellationToken);

        Assert.Empty(lookups.Failures);
        Assert.InRange(lookups.Hops.Mean, 3, 4.2);
    }

    [Fact]
    public void On_a_full_level_every_lookup_takes_a_shortest_path()
    {
        var simulator = Start(128);
        var view = simulator.View();
        var graph = Graph.OfLinks(view);
        var distances = new Dictionary<int, int> { [0] = 0 };
        foreach (var node in graph.Components()[0])
        {
            foreach (var neighbor in graph[node])
            {
                distances.TryAdd(neighbor, distances[node] + 1);
            }
        }

        var hops = view.Nodes.Select(node => simulator.Route("n1", node.State.Ranges().Single().Start)!.Trail.Hops);

        Assert.Equal(Enumerable.Range(0, 128).Select(node => distances[node]), hops);
    }

    [Fact]
    public void A_joiner_splits_the_next_leaf_and_the_last_label_fills_a_leavers_place()
    {
        var simulator = Start(6);
        Assert.Equal("n1:000 n2:100 n3:01 n4:11 n5:001 n6:101", Labels());

        simulator.Apply(Change.Leave("n3"));

        Assert.Equal("n1:000 n2:10 n4:11 n5:001 n6:01", Labels());

        string Labels() => string.Join(
            ' ', simulator.View().Nodes.Select(node => $"{node.Name}:{node.State.DescribePosition()!["label"]}"));
    }

    [Theory]
    [InlineData(4)]
    [InlineData(8)]
    [InlineData(16)]
    public void Joins_or_leaves_that_come_together_are_one_step_at_any_size(int degree)
    {
        var (simulator, random) = (new Simulator(Blueprint.Parse("lift", $"degree={degree}"), seed: 1), new Random(degree));
        var joins = 0;
        simulator.GrowTo(2);
        for (var round = 0; round < 80; round++)
        {
            var (nodes, steps) = (simulator.Roster.Count, simulator.Sequencer.Steps);
            var count = random.Next(1, (nodes / 2) + 1);
            var grows = nodes < 4 || (nodes < 200 && random.Next(3) > 0);
            var names = simulator.Roster.Members.Select(node => node.Name).OrderBy(_ => random.Next()).Take(count);

            simulator.Apply([.. names.Select(name => grows ? Change.Join($"j{joins++}") : Change.Leave(name))]);

            Assert.Empty(simulator.Check());
            Assert.Equal((grows ? nodes + count : nodes - count, 0), (simulator.Roster.Count, simulator.Censuses));

            // A leaver whose neighbours all leave too waits for the next step.
            Assert.InRange(simulator.Sequencer.Steps - steps, 1, grows ? 1 : 2 + (count / 8));
        }
    }

    [Fact]
    public void After_a_batch_of_crashes_a_mover_whose_sibling_crashed_stays_with_its_links()
    {
        var simulator = Start(100);
        var before = simulator["n100"].State.Neighbors();

        // The hundredth node split the leaf of the thirty-sixth. In plain order the ninety-ninth would fill that hole.
        simulator.Apply(Change.Crash("n36"), Change.Crash("n60"));

        Assert.Equal(35, ((LiftState)simulator["n100"].State).Index);
        Assert.InRange(before.Intersect(simulator["n100"].State.Neighbors()).Count(), 6, 8);
    }

    [Fact]
    public async Task The_sieve_holds_the_overlay_at_a_size_that_is_weaker_than_most()
    {
        var simulator = Start(256);
        var family = ((LiftProtocol)simulator.Protocol).Family;
        var gaps =
            Enumerable.Range(128, 128).Select(nodes => Spectrum.Of(LiftCertificate.Links(family, nodes)).Gap).Order();

        await Adversary.Create("sieve", simulator.AsTarget(), 1).Play(150, null, TestContext.Current.CancellationToken);

        Assert.InRange(Spectrum.Of(Graph.OfLinks(simulator.View())).Gap, 0.30, gaps.ElementAt(128 / 8));
    }

    [Theory]
    [InlineData("7", "6")]
    [InlineData("2", "4")]
    [InlineData("18", "16")]
    [InlineData("many", "8")]
    public void A_degree_that_is_odd_or_out_of_range_is_refused(string degree, string nearest) => Assert.Equal(
        $"degree cannot be '{degree}'; it takes 4|6|8|10|12|14|16, and the nearest is '{nearest}'",
        Assert.Throws<OverlayException>(() => Blueprint.Parse("lift", $"degree={degree}")).Message);

    [Theory]
    [MemberData(nameof(CertificateTests.Degrees), MemberType = typeof(CertificateTests))]
    public void The_limits_are_those_that_the_manual_gives(int degree) => Assert.Equal(
        degree == 8 ? 4_194_304 : 262_144, Blueprint.Parse("lift", $"degree={degree}").CreateProtocol().MaxNodes);

    [Fact]
    public void A_batch_that_would_pass_the_certified_levels_is_refused_whole()
    {
        var simulator = new Simulator(Blueprint.Parse("lift"), UpTo16Nodes(), seed: 1);
        simulator.GrowTo(15);

        var refusal = Assert.Throws<OverlayException>(() => simulator.Apply(Change.Join("a"), Change.Join("b")));
        Assert.Equal((Refusal.TooLarge, 15), (refusal.Refusal, simulator.Roster.Count));

        simulator.Apply(Change.Join("a"), Change.Join("b"), Change.Crash("n1"));
        Assert.Empty(simulator.Check());
        Assert.Empty(Lookups.Run(simulator, 50, TestContext.Current.CancellationToken).Failures);
    }

    [Fact]
    public void Silos_refuse_the_joins_past_those_levels_although_they_wait_together()
    {
        var cluster = new SimulatedCluster(UpTo16Nodes(), seed: 1);
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 3, nodes: 12);

            var errors = await cluster.Ask(driver => Task.WhenAll(SimulatedHosts.Joins(7, "late")
                .Select(join => Record.ExceptionAsync(() => driver.Apply([join])).AsTask())));

            Assert.Equal(3, errors.Count(error => error is OverlayException { Refusal: Refusal.TooLarge }));
            Assert.Equal(16, (await cluster.Whole()).Nodes.Count);
        });
    }

    private static LiftProtocol UpTo16Nodes() => new(new LiftFamily(8, [.. CertifiedSeeds.Family(8).Seeds.Take(4)]));

    private static Simulator Start(int nodes)
    {
        var simulator = new Simulator(Blueprint.Parse("lift"), seed: 1);
        simulator.GrowTo(nodes);
        return simulator;
    }

    private static void Attack(string adversary, int nodes, int moves)
    {
        var simulator = Start(nodes);
        simulator.Sequencer.StepEnded += step => AssertBounds(simulator, step);

        simulator.Attack(adversary, moves, seed: 1);

        Assert.Equal(0, simulator.Censuses);
    }

    private static void AssertBounds(Simulator simulator, StepReport step)
    {
        var view = simulator.View();
        var links = Graph.OfLinks(view);
        Assert.InRange(Spectrum.Of(simulator.Protocol, view).Gap, 0.338, 2);
        Assert.InRange(Spectrum.Of(links).Gap, 0.30, 2.001);
        Assert.InRange(links.MaxDegree, 0, 16);
        Assert.InRange(step.EdgeChanges, 0, (step.Kind == StepKind.Join ? 16 : 48) * step.Changed);
    }
}
