using OrleansOverlay.Lab.Experiments;

namespace OrleansOverlay.Lab.Tests.Experiments;

public sealed class RowTests
{
    [Theory]
    [InlineData(109, null, Relation.About, true)]
    [InlineData(89, null, Relation.About, false)]
    [InlineData(120, 25.0, Relation.About, true)]
    [InlineData(120, 15.0, Relation.About, false)]
    [InlineData(101, 5.0, Relation.AtMost, false)]
    [InlineData(3, null, Relation.AtMost, true)]
    [InlineData(99, null, Relation.AtLeast, false)]
    internal void A_figure_agrees_within_a_tenth_or_its_spread_and_a_bound_must_hold(
        double measured, double? spread, Relation relation, bool agrees) =>
        Assert.Equal(agrees, new Row("x", 100, measured, spread, relation).Agrees);

    [Theory]
    [InlineData(0.99, 0.9905, true)]
    [InlineData(0.99, 0.95, false)]
    [InlineData(0.99, 1.0, false)]
    [InlineData(1.08, 1.06, false)]
    [InlineData(0.05, 0.1, false)]
    public void A_figure_near_its_ideal_is_judged_by_its_distance_from_it(double published, double measured, bool agrees) =>
        Assert.Equal(agrees, new Row("x", published, measured) { Ideal = 1 }.Agrees);

    [Fact]
    public void The_spread_is_half_of_Students_95_percent_interval()
    {
        // The standard error is √0.5, and the tables give 2.776 for four degrees of freedom.
        var (mean, spread) = Estimate.Of([1, 2, 3, 4, 5]);

        Assert.Equal(3, mean);
        Assert.Equal(2.776 * Math.Sqrt(0.5), spread!.Value, tolerance: 0.001);
        Assert.Null(Estimate.Of([1]).Spread);
    }

    [Fact]
    public void Spreads_of_independent_estimates_add_in_squares()
    {
        Assert.Equal(new Estimate(50, 5), new Estimate(100, 3).Minus(new(50, 4)));
        Assert.Equal(2 * 0.05, new Estimate(100, 3).Over(new(50, 2)).Spread!.Value, tolerance: 1e-12);
    }

    [Fact]
    public void In_a_spreadsheet_text_stays_text_and_numbers_stay_numbers() => Assert.Equal(
        ["what,published,measured,spread,relation,agrees", "\"'=1+1\",,-0.5,,,", "\"a, \"\"b\"\"\",2,1,0.25,at most,yes"],
        ResultFiles.Table([new("=1+1", null, -0.5), new("a, \"b\"", 2, 1, 0.25, Relation.AtMost)]).TrimEnd().Split(Environment.NewLine));
}
