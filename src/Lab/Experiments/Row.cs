namespace OrleansOverlay.Lab.Experiments;

/// <summary>What a text says of its number.</summary>
public enum Relation
{
    About,
    AtMost,
    AtLeast,
}

/// <summary>One measured figure beside the published one.</summary>
/// <param name="Published">Null where the text gives no number, or gives it for another size.</param>
/// <param name="Spread">Half the width of the 95% confidence interval; null for an exact figure or a single run.</param>
public sealed record Row(string What, double? Published, double Measured, double? Spread = null, Relation Relation = Relation.About)
{
    private const double Tolerance = 0.1;

    /// <summary>Whether a bound holds, or else whether the two figures are within 10% or within the spread.</summary>
    public bool? Agrees => Published is not { } published ? null : Relation switch
    {
        Relation.AtMost => Measured <= published,
        Relation.AtLeast => Measured >= published,
        _ => Math.Abs(Measured - published) <= Math.Max(Tolerance * Math.Abs(published), Spread ?? 0),
    };
}
