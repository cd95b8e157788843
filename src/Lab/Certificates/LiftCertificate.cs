using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Lift;

namespace OrleansOverlay.Lab.Certificates;

/// <summary>One level of a family, as the search finds it.</summary>
/// <param name="Seed">The first seed from 0 that passes.</param>
/// <param name="BuiltIn">The seed that the overlay uses; null past its last level.</param>
/// <param name="Eigenvalue">The largest absolute value among the eigenvalues that the level adds.</param>
/// <param name="LinkGap">On a small level, the lowest gap at any of its sizes with each link counted once.</param>
internal sealed record CertifiedLevel(int Level, int Nodes, int Seed, int? BuiltIn, double Eigenvalue, double? LinkGap)
{
    public bool Differs => BuiltIn is not null && BuiltIn != Seed;
}

/// <summary>
/// Finds the seeds of <c>lift</c> from nothing. A lift keeps its parent's eigenvalues, so if each level's new ones are
/// within Ramanujan's bound, then all are but the trivial one.
/// </summary>
internal static class LiftCertificate
{
    /// <summary>
    /// Up to this size, parallel edges and loops can hide much of the gap from someone who counts links.
    /// </summary>
    public const int LinksCheckedUpTo = 2048;

    /// <summary>The share of the guaranteed gap that the plain links must keep at those sizes.</summary>
    private const double LinksKeep = 0.9;

    private const int MaxTries = 1000;

    public static double GuaranteedGap(int degree) =>
        1 - ((NewEigenvalues.RamanujanBound(degree) + NewEigenvalues.Error) / degree);

    /// <summary>The first levels for a family's degree, each beside the seed that the family has for it.</summary>
    public static IEnumerable<CertifiedLevel> Recompute(LiftFamily builtIn, int levels, CancellationToken cancellation)
    {
        var found = new LiftFamily(builtIn.Degree, []);
        while (found.Levels < levels)
        {
            var level = NextLevel(found, cancellation);
            yield return level with { BuiltIn = found.Levels < builtIn.Levels ? builtIn.Seeds[found.Levels] : null };
            found = found.Lifted(level.Seed);
        }
    }

    /// <summary>The overlay of this size, with each link counted once.</summary>
    public static Graph Links(LiftFamily family, int nodes)
    {
        var shape = new LiftShape(family);
        return Graph.FromEnds(nodes,
            from index in Enumerable.Range(0, nodes)
            from neighbor in shape.Neighbors(index, nodes)
            select (index, neighbor));
    }

    private static CertifiedLevel NextLevel(LiftFamily below, CancellationToken cancellation)
    {
        for (var seed = 0; seed < MaxTries; seed++)
        {
            var family = below.Lifted(seed);
            if (NewEigenvalues.Largest(family, cancellation) is not { } eigenvalue)
            {
                continue;
            }

            var level = new CertifiedLevel(family.Levels, 1 << family.Levels, seed, null, eigenvalue, null);
            if (level.Nodes > LinksCheckedUpTo)
            {
                return level;
            }

            if (LowestLinkGap(family, cancellation) is { } gap)
            {
                return level with { LinkGap = gap };
            }
        }

        throw new InvalidOperationException($"none of {MaxTries} seeds passes on level {below.Levels + 1}");
    }

    /// <returns>Null as soon as one size of the last level falls short.</returns>
    private static double? LowestLinkGap(LiftFamily family, CancellationToken cancellation)
    {
        var lowest = double.MaxValue;
        for (var nodes = (1 << (family.Levels - 1)) + 1; nodes <= 1 << family.Levels; nodes++)
        {
            cancellation.ThrowIfCancellationRequested();
            lowest = Math.Min(lowest, Spectrum.Of(Links(family, nodes)).Gap);
            if (lowest < LinksKeep * GuaranteedGap(family.Degree))
            {
                return null;
            }
        }

        return lowest;
    }
}
