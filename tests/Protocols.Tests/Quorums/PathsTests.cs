using CsCheck;
using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Protocols.Tests.Quorums;

/// <summary>Thesis 3.3, claim by claim.</summary>
public sealed class PathsTests
{
    [Theory]
    [InlineData(1, 5)]
    [InlineData(3, 25)]
    [InlineData(10, 221)]
    public void Order_l_has_2l2_plus_2l_plus_1_elements(int order, int elements) => Assert.Equal(elements, new Paths(order).Count);

    [Fact]
    public void Every_set_holds_a_left_right_path_or_its_complement_a_dual_path_and_never_both()
    {
        var paths = new Paths(2);
        for (var set = 0; set < 1 << paths.Count; set++)
        {
            var across = AdaptiveSearch.Find(paths.Across, element => (set >> element & 1) == 1, 0.5);
            var up = AdaptiveSearch.Find(paths.Up, element => (set >> element & 1) == 0, 0.5);

            Assert.True(across is null != up is null, $"set {set:b13}");
        }
    }

    [Fact]
    public void Any_two_quorums_meet_however_they_were_found() =>
        Gen.Select(Gen.Int[1, 12], Gen.Double[0, 0.45], Gen.Int).Sample(
            (order, probability, seed) =>
            {
                var (paths, random) = (new Paths(order), new Random(seed));
                var quorums = Searches.Quorums(paths, probability, random).Select(quorum => quorum.Elements.ToHashSet()).ToList();

                Assert.All(quorums, one => Assert.All(quorums, other => Assert.True(one.Overlaps(other))));
            },
            iter: 100, threads: 1);

    [Theory]
    [InlineData(1)]
    [InlineData(5)]
    [InlineData(40)]
    public void The_load_is_within_the_bound_of_Naor_and_Wool(int order)
    {
        var paths = new Paths(order);

        Assert.InRange(QuorumLoad.OfLines(paths, paths.Rows), 1 / Math.Sqrt(paths.Count), paths.LoadBound);
    }

    [Theory]
    [InlineData(Probing.Adaptive)]
    [InlineData(Probing.NonAdaptive)]
    public void After_failures_the_load_stays_within_a_constant_of_that_bound(Probing probing)
    {
        var (paths, random) = (new Paths(20), new Random(1));

        var load = QuorumLoad.AfterFailures(paths, probing, Failures.AtRandom(paths, 0.1, random), attempts: 400, random);

        Assert.InRange(load!.Value, 1 / Math.Sqrt(paths.Count), 3 * paths.LoadBound);
    }

    [Fact]
    public void With_nothing_failed_the_adaptive_search_probes_one_row_and_one_column()
    {
        var (paths, random) = (new Paths(9), new Random(2));

        Assert.All(Enumerable.Range(0, 100), _ => Assert.Equal(19, paths.Find(Probing.Adaptive, _ => true, random).Probes.Count));
    }

    [Fact]
    public void The_adaptive_search_probes_in_proportion_to_the_order()
    {
        static double ProbesForEachRow(int order) =>
            Searches.MeanProbes(new Paths(order), Probing.Adaptive, 0.2, trials: 60, new Random(3)) / (order + 1);

        Assert.InRange(ProbesForEachRow(80) / ProbesForEachRow(20), 0.8, 1.25);
    }

    [Fact]
    public void The_non_adaptive_search_probes_the_same_elements_whatever_has_failed()
    {
        var paths = new Paths(30);
        IEnumerable<int> Probed(Func<int, bool> probe) => paths.Find(Probing.NonAdaptive, probe, new Random(4)).Probes.Keys.Order();

        Assert.Equal(Probed(_ => true), Probed(_ => false));
        Assert.Equal(Probed(_ => true), Probed(element => element % 3 == 0));
        Assert.InRange(Probed(_ => true).Count(), 1, paths.Count * 2 / 3);
    }

    [Fact]
    public void A_strip_yields_as_many_disjoint_paths_as_it_takes_failures_to_cut_it() =>
        Gen.Int.Sample(
            seed =>
            {
                var paths = new Paths(4);
                var live = Enumerable.Range(0, paths.Count).Except(Failures.AtRandom(paths, 0.25, new Random(seed))).ToHashSet();

                var found = StripSearch.DisjointPaths(paths.Across, live);

                Assert.All(found, path => Searches.AssertIsPath(paths.Across, path));
                Assert.Distinct(found.SelectMany(path => path.Elements));
                Assert.Subset(live, found.SelectMany(path => path.Elements).ToHashSet());
                Assert.Equal(FewestOnADualPath(paths, live), found.Count);
            },
            iter: 500, threads: 1);

    [Fact]
    public void In_the_worst_case_the_one_live_quorum_costs_probes_in_proportion_to_n()
    {
        var (paths, random) = (new Paths(40), new Random(5));

        var results = Enumerable.Range(0, 40).Select(_ => Failures.WorstCase(paths, random))
            .Select(failed => paths.Find(Probing.Adaptive, element => !failed.Contains(element), random)).ToList();

        Assert.All(results, result => Assert.Equal(81, result.Quorum!.Elements.Count()));
        Assert.InRange(results.Average(result => result.Probes.Count), paths.Count / 10, paths.Count);
    }

    [Fact]
    public void Numbers_out_of_range_are_refused()
    {
        Assert.Throws<OverlayException>(() => new Paths(0));
        Assert.Throws<OverlayException>(() => new Paths(Paths.MaxOrder + 1));
        Assert.Throws<OverlayException>(() => new Paths(2).Lines(new Spot(1, 0.5)));
        Assert.Throws<OverlayException>(() => new Paths(2).Find(Probing.NonAdaptive, _ => true, new Random(6), stripRows: 0));
    }

    /// <summary>By duality, the smallest cut.</summary>
    private static int FewestOnADualPath(Paths paths, HashSet<int> live)
    {
        var frontier = new PriorityQueue<int, int>(paths.Up.Starts.Select(start => (start, live.Contains(start) ? 1 : 0)));
        var done = new HashSet<int>();
        while (true)
        {
            Assert.True(frontier.TryDequeue(out var element, out var cost));
            if (paths.Up[element].Ends)
            {
                return cost;
            }

            if (done.Add(element))
            {
                frontier.EnqueueRange(paths.Up[element].Neighbors.Select(next => (next, cost + (live.Contains(next) ? 1 : 0))));
            }
        }
    }
}
