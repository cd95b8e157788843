using System.Numerics;

namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>
/// 2D Multiple Choice (thesis 2.7.2). The square is cut into n/2 big squares R and 2n small ones r. A joiner looks at 3 log n
/// random points,
/// and takes one whose R is empty, or else one whose r is. That keeps sites apart and leaves no large hole.
/// </summary>
/// <param name="finalSize">The n of lemma 2.7.4, which knows how far the overlay will grow. Without it, each joiner estimates n.</param>
internal sealed class MultipleChoice(int? finalSize = null) : SiteChoice
{
    private const int SamplesForEachBit = 3;

    public override async Coroutine<Sample> Choose(Repair<VoronoiCell> repair, NodeId contact)
    {
        var start = await repair.Ask(contact);
        var roughly = finalSize ?? 1 / start.Bordering().Append(start.Peer).Average(peer => peer.Cell.Shape.Area);
        var sites = new Site[SamplesForEachBit * (int)Math.Ceiling(Math.Log2(roughly + 2))];
        for (var i = 0; i < sites.Length; i++)
        {
            sites[i] = Draw(repair.Random);
        }

        // Each lookup starts where the last one ended. One tour of k points costs √(kn) hops, where k lookups from the contact cost k√n.
        var samples = new Sample[sites.Length];
        var at = contact;
        foreach (var i in Tour(sites))
        {
            samples[i] = await Visit(repair, at, sites[i]);
            at = samples[i].Owner.Id;
        }

        // A cell is hit in proportion to its area, so the mean of 1/area is n. Rounding up makes joiners agree on the squares.
        var estimate = (ulong)samples.Average(sample => 1 / sample.Owner.Cell.Shape.Area);
        var nodes = (ulong?)finalSize ?? BitOperations.RoundUpToPowerOf2(estimate + 1);
        var bigSquares = (long)Math.Ceiling(Math.Sqrt(nodes / 2.0));
        var chosen = samples.Where(sample => IsAlone(sample, bigSquares))
            .Concat(samples.Where(sample => IsAlone(sample, 2 * bigSquares)))
            .FirstOrDefault(samples[0]);
        return chosen.IsFree ? chosen : await base.Choose(repair, contact);
    }

    /// <summary>Whether the sample's square holds none of the sites that its owner knows of: those up to two cells away.</summary>
    private static bool IsAlone(Sample sample, long squaresOnASide)
    {
        var (square, owner) = (sample.Site.SquareAmong(squaresOnASide), sample.Owner);
        bool IsInside(Site site) => site.SquareAmong(squaresOnASide) == square;

        return !IsInside(owner.Cell.Site) && !owner.Cell.Rivals.Any(IsInside)
            && !owner.Bordering().Any(peer => peer.Cell.Rivals.Any(IsInside));
    }

    /// <summary>The sites' indexes, back and forth along horizontal lanes.</summary>
    private static IEnumerable<int> Tour(Site[] sites)
    {
        var lanes = (long)Math.Ceiling(Math.Sqrt(sites.Length / 3.0));
        long LaneOf(int index) => sites[index].SquareAmong(lanes).Row;

        return Enumerable.Range(0, sites.Length).OrderBy(LaneOf).ThenBy(index => LaneOf(index) % 2 == 0 ? sites[index].X : -sites[index].X);
    }
}
