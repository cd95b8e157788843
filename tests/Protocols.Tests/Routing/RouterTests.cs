using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Tests.Routing;

/// <summary>Nodes are numbers on a line, and the target is 0.</summary>
public sealed class RouterTests
{
    // From 50, the closest neighbour is 40. The farther 60 leads to 10, which leads nowhere much, and to 15, which leads to 0.
    private static readonly Dictionary<int, int[]> Links = new()
    {
        [50] = [40, 60],
        [60] = [50, 10, 15],
        [40] = [30],
        [30] = [15],
        [15] = [0],
        [10] = [5],
        [5] = [0],
        [0] = [],
    };

    [Fact]
    public void Greedy_takes_the_closest_neighbour() => Assert.Equal([50, 40, 30, 15, 0], Path(Router.Greedy, Links, Links));

    [Fact]
    public void Two_phase_NoN_takes_both_links_to_the_closest_node_in_sight() =>
        Assert.Equal([50, 60, 10, 5, 0], Path(Router.TwoPhase, Links, Links));

    [Fact]
    public void One_phase_NoN_looks_ahead_again_after_the_first_link() =>
        Assert.Equal([50, 60, 15, 0], Path(Router.OnePhase, Links, Links));

    [Fact]
    public void A_node_that_knows_its_lists_to_be_stale_takes_a_greedy_step() =>
        Assert.Equal([50, 40, 30, 15, 0], Path(Router.TwoPhase, Links, []));

    [Theory]
    [InlineData(false, 12)]
    [InlineData(true, 15)]
    public void After_a_failed_link_the_next_step_is_greedy_or_NoN_as_chosen(bool looksAhead, int next)
    {
        Dictionary<int, int[]> real = new(Links) { [60] = [50, 12, 15], [12] = [5] };

        Assert.Equal([50, 60, next], Path(Router.TwoPhase with { LooksAheadAfterMiss = looksAhead }, real, Links)[..3]);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_list_that_stays_wrong_cannot_keep_a_lookup_circling(bool twoPhase)
    {
        Dictionary<int, int[]> real = new(Links) { [60] = [50] };

        var path = Path(twoPhase ? Router.TwoPhase : Router.OnePhase, real, Links);

        Assert.Equal(0, path[^1]);
        Assert.Equal(Router.MaxMisses, path.Count(node => node == 60));
    }

    [Fact]
    public void With_nothing_closer_in_sight_there_is_no_next_hop() =>
        Assert.Null(Router.TwoPhase.Choose(5, [7, 9], _ => [5, 8], node => node, null));

    private static List<int> Path(Router router, Dictionary<int, int[]> links, Dictionary<int, int[]> lists)
    {
        List<int> path = [50];
        Plan<int>? plan = null;
        while (path.Count < 100 && router.Choose(path[^1], links[path[^1]], lists.GetValueOrDefault, node => node, plan) is { } move)
        {
            path.Add(move.Next);
            plan = move.Plan;
        }

        return path;
    }
}
