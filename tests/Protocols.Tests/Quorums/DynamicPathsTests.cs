using CsCheck;
using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Quorums;
using OrleansOverlay.Protocols.Tests.Plane;

namespace OrleansOverlay.Protocols.Tests.Quorums;

/// <summary>Thesis 3.4.</summary>
public sealed class DynamicPathsTests
{
    [Fact]
    public void Any_two_quorums_meet_however_they_were_found() =>
        Gen.Select(Gen.Int[1, 120], Gen.Double[0, 0.4], Gen.Int).Sample(
            (nodes, probability, seed) =>
            {
                var system = new DynamicPaths(PlaneLab.Grown("voronoi", nodes, seed).View());
                var quorums = Searches.Quorums(system, probability, new Random(seed));

                Assert.All(quorums, one => Assert.All(quorums, other => Assert.NotEmpty(one.Elements.Intersect(other.Elements))));
                Assert.All(quorums, quorum => Assert.Equal(quorum.Elements.Order(), system.MembersOf(quorum.Course)));
            },
            iter: 40, threads: 1);

    [Fact]
    public void Quorums_held_through_joins_leaves_and_crashes_meet_each_other_and_every_later_one() =>
        Gen.Select(Gen.Bool.Select(expands => expands ? "gabber-galil" : "voronoi"), Gen.Int).Sample(
            (kind, seed) =>
            {
                var simulator = PlaneLab.Grown(kind, 50, seed);
                var courses = new Dictionary<string, Course>();
                for (var round = 0; round < 4; round++)
                {
                    foreach (var quorum in Searches.Quorums(new DynamicPaths(simulator.View()), 0.15, simulator.Random))
                    {
                        courses[Hold(simulator, $"q{courses.Count}", quorum)] = quorum.Course;
                    }

                    simulator.Churn(20);
                    AssertHeld(simulator, courses);
                }

                Assert.Equal(0, simulator.Censuses);
            },
            iter: 10, threads: 1);

    [Fact]
    public void A_quorum_closes_the_gap_when_several_members_crash_at_once()
    {
        var simulator = PlaneLab.Grown("voronoi", 80, seed: 1);
        var quorum = new DynamicPaths(simulator.View()).Lines(new Spot(0.5, 0.5));
        var courses = new Dictionary<string, Course> { [Hold(simulator, "lock", quorum)] = quorum.Course };

        for (var round = 0; round < 4; round++)
        {
            var system = new DynamicPaths(simulator.View());
            simulator.Apply([.. system.Held["lock"].Take(4).Select(member => Change.Crash(system.NameOf(member)))]);
            AssertHeld(simulator, courses);
        }

        Assert.Equal(0, simulator.Censuses);
    }

    [Fact]
    public void A_quorum_outlives_every_node_that_first_held_it()
    {
        var simulator = PlaneLab.Grown("voronoi", 1, seed: 1);
        var quorum = new DynamicPaths(simulator.View()).Lines(new Spot(0.01, 0.01));
        var courses = new Dictionary<string, Course> { [Hold(simulator, "lock", quorum)] = quorum.Course };

        // With two nodes, the leaver is often the only member.
        for (var oldest = 1; oldest <= 30; oldest++)
        {
            simulator.GrowTo(2);
            simulator.Apply(Change.Leave($"n{oldest}"));
        }

        simulator.GrowTo(200);
        AssertHeld(simulator, courses);
    }

    [Fact]
    public void A_census_mends_a_quorum_that_has_lost_all_its_members_but_one()
    {
        var simulator = PlaneLab.Grown("voronoi", 150, seed: 2);
        var system = new DynamicPaths(simulator.View());
        var quorum = system.Lines(new Spot(0.3, 0.6));
        Hold(simulator, "lock", quorum);

        simulator.Lose([.. quorum.Elements.Skip(1).Select(system.NameOf)]);

        AssertHeld(simulator, new() { ["lock"] = quorum.Course });
    }

    [Fact]
    public void A_released_quorum_is_forgotten_by_all_its_members_and_the_others_stay()
    {
        var simulator = PlaneLab.Grown("voronoi", 80, seed: 3);
        var quorum = new DynamicPaths(simulator.View()).Lines(new Spot(0.3, 0.6));
        Hold(simulator, "released", quorum);
        Hold(simulator, "kept", quorum);
        simulator.Churn(40);

        var release = new DynamicPaths(simulator.View()).Release("released");
        simulator.Send(release.Member, release.Message);

        AssertHeld(simulator, new() { ["kept"] = quorum.Course });
    }

    [Fact]
    public void Lines_along_edges_and_through_corners_still_meet()
    {
        var sites = Enumerable.Range(0, 16).Select(i => Site.At(new Spot(((i % 4) + 0.5) / 4, ((i / 4) + 0.5) / 4)));
        var simulator = PlaneLab.Scripted("voronoi", sites, seed: 4);
        simulator.GrowTo(16);
        var system = new DynamicPaths(simulator.View());

        var quorums = Enumerable.Range(0, 64).Select(i => system.Lines(new Spot(i % 8 / 8.0, i / 8 / 8.0))).ToList();

        Assert.All(quorums, quorum => Assert.Equal(7, quorum.Elements.Count()));
        Assert.All(quorums, quorum => Assert.True(system.HoldsQuorum(quorum.Elements.Contains)));
        Assert.All(quorums, quorum => Assert.Empty(quorum.Elements.Except(system.MembersOf(quorum.Course))));
    }

    [Fact]
    public void Paths_survive_failures_that_defeat_the_lines_and_the_load_is_near_one_over_root_n()
    {
        var (system, random) = (new DynamicPaths(PlaneLab.Grown("voronoi", 900, seed: 5, ids: "multiple").View()), new Random(5));
        int Found(Probing probing) =>
            Enumerable.Range(0, 50).Count(_ => system.Find(probing, _ => random.NextDouble() >= 0.2, random).Quorum is not null);

        Assert.Equal((50, 0), (Found(Probing.Adaptive), Found(Probing.Lines)));
        Assert.InRange(QuorumLoad.OfLines(system, 150), 1 / 30.0, 5 / 30.0);
    }

    [Fact]
    public void Bad_requests_are_refused_before_any_node_hears_of_them()
    {
        var simulator = PlaneLab.Grown("voronoi", 5, seed: 6);
        var quorum = new DynamicPaths(simulator.View()).Lines(new Spot(0.5, 0.5));
        Enumerable.Range(0, DynamicPaths.MaxHeld).ToList().ForEach(i => Hold(simulator, $"q{i}", quorum));
        var system = new DynamicPaths(simulator.View());
        var ring = new Simulator(Blueprint.Parse("distance-halving"), seed: 6);
        static Refusal RefusalOf(Func<object> request) => Assert.Throws<OverlayException>(request).Refusal;

        Assert.Equal(Refusal.TooLarge, RefusalOf(() => system.Hold("one more", quorum)));
        Assert.Equal(Refusal.Duplicate, RefusalOf(() => system.Hold("q0", quorum)));
        Assert.Equal(Refusal.BadInput, RefusalOf(() => system.Hold(" ", quorum)));
        Assert.Equal(Refusal.NotFound, RefusalOf(() => system.Release("absent")));
        Assert.Equal(Refusal.NotFound, RefusalOf(() => new DynamicPaths(ring.View())));
        ring.GrowTo(2);
        Assert.Equal(Refusal.BadInput, RefusalOf(() => new DynamicPaths(ring.View())));
    }

    private static string Hold(Simulator simulator, string name, Quorum quorum)
    {
        var summons = new DynamicPaths(simulator.View()).Hold(name, quorum);
        simulator.Send(summons.Member, summons.Message);
        return name;
    }

    /// <summary>What the nodes themselves remember must be the cells on each course, and meet all else.</summary>
    private static void AssertHeld(Simulator simulator, Dictionary<string, Course> courses)
    {
        var system = new DynamicPaths(simulator.View());
        var others = system.Held.Concat(Searches.Quorums(system, 0.15, simulator.Random).Select(quorum => quorum.Elements)).ToList();

        Assert.Equal(courses.Keys.Order(), system.Held.Select(held => held.Key).Order());
        Assert.All(system.Held, held => Assert.Equal(system.MembersOf(courses[held.Key]), held));
        Assert.All(system.Held, held => Assert.True(system.HoldsQuorum(held.Contains)));
        Assert.All(system.Held, held => Assert.All(others, other => Assert.NotEmpty(held.Intersect(other))));
    }
}
