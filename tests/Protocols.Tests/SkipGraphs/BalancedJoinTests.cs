using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Protocols.Tests.SkipGraphs;

/// <summary>Thesis 5.4.3.</summary>
public sealed class BalancedJoinTests
{
    [Fact]
    public void Each_joiner_of_a_batch_halves_the_heaviest_run_that_its_walk_saw()
    {
        var plan = new BalancedJoin();
        plan.Learn("heavy", 8, index => $"h{index}");
        plan.Learn("light", 3, index => $"l{index}");
        plan.Learn("lone", 1, _ => "only");

        string[] cuts = [.. Enumerable.Range(0, 4).Select(_ => CutOf(plan.Place(Change.Join("x"), ["light", "heavy"])))];

        Assert.Equal(["h1", "h3", "h5", "l1"], cuts.Order());
        Assert.Equal("x", CutOf(plan.Place(Change.Join("x"), ["lone"])));
    }

    [Fact]
    public void Nodes_that_choose_the_same_place_or_each_others_names_still_make_a_skip_graph_and_keep_it_through_a_census()
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph", "join=balanced"), seed: 1);
        (string Cut, string Name)[] joiners = [("k", "a"), ("k", "b"), ("k a", "c"), ("k", "a c"), ("k b", "k b"), ("", "lost")];
        simulator.Apply([.. joiners.Select(joiner => BalancedJoin.After(joiner.Cut, Change.Join(joiner.Name))), Change.Join("k a")]);

        simulator.Lose("lost");

        Assert.Empty(simulator.Check());
        Assert.Equal("b", simulator.Route("a", Position.Ordered("k c"))!.Owner.Name);
    }

    private static string CutOf(Change join) => join.Profile!.Metadata[BalancedJoin.Entry];
}
