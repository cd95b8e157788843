namespace OrleansOverlay.Lab.Experiments;

/// <summary>What a text says of its number.</summary>
internal enum Relation
{
    /// <summary>It is what should be measured, give or take.</summary>
    About,
    /// <summary>It is an upper bound.</summary>
    AtMost,
    /// <summary>It is a lower bound.</summary>
    AtLeast,
}

/// <summary>One measured figure beside the published one.</summary>
/// <param name="Published">Null where the text gives no number, or gives it for another size.</param>
/// <param name="Spread">Half the width of the 95% confidence interval; null for an exact figure or a single run.</param>
internal sealed record Row(string What, double? Published, double Measured, double? Spread = null, Relation Relation = Relation.About)
{
    private const double Tolerance = 0.1;

    /// <summary>What a perfect overlay would give, where that is not 0: 1 for a weight or an eigenvalue, 100 for a percentage.</summary>
    public double Ideal { get; init; }

    /// <summary>
    /// Whether a bound holds, or else whether the two figures differ by no more than the spread, or than a tenth of the published
    /// one's distance from 0 or from <see cref="Ideal"/>, whichever is less. So 0.95 does not pass for an eigenvalue of 0.99.
    /// </summary>
    public bool? Agrees => Published is not { } published ? null : Relation switch
    {
        Relation.AtMost => Measured <= published,
        Relation.AtLeast => Measured >= published,
        _ => Math.Abs(Measured - published) <= Math.Max(Tolerance * Scale(published), Spread ?? 0),
    };

    private double Scale(double published) => Math.Min(Math.Abs(published), Math.Abs(published - Ideal));
}
