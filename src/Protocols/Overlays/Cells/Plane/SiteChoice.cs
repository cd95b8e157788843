namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>How a joiner picks its site. On its own this is Single Choice (thesis 2.7.1): one uniform point.</summary>
internal class SiteChoice
{
    /// <summary>A drawn site is taken with probability n / 2⁴⁸, so only a broken source of randomness gets this far.</summary>
    private const int MaxDraws = 64;

    /// <summary>The founder's site.</summary>
    public Site First(Random random) => Draw(random);

    /// <returns>A site that no node has, and the node whose cell holds it.</returns>
    public virtual async Coroutine<Sample> Choose(Repair<VoronoiCell> repair, NodeId contact)
    {
        for (var draws = 0; draws < MaxDraws; draws++)
        {
            if (await Visit(repair, contact, Draw(repair.Random)) is { IsFree: true } sample)
            {
                return sample;
            }
        }

        throw new InvalidOperationException($"{MaxDraws} sites in a row were taken");
    }

    protected virtual Site Draw(Random random) => Site.Random(random);

    /// <summary>Routes to the nearest key, which is within half a row of the site, and asks its way from there.</summary>
    protected static async Coroutine<Sample> Visit(Repair<VoronoiCell> repair, NodeId from, Site site)
    {
        var owner = await repair.Find(from, KeyGrid.Near(site));
        while (owner.NearestTo(site) is var next && next != owner.Id)
        {
            owner = await repair.Ask(next);
        }

        return new Sample(site, owner);
    }
}

/// <summary>A point, and the node whose cell holds it.</summary>
internal readonly record struct Sample(Site Site, Neighborhood<VoronoiCell> Owner)
{
    public bool IsFree => Owner.Cell.Site != Site;
}
