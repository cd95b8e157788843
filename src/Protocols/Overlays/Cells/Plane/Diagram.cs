namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>A whole Voronoi diagram from its sites alone, for the census and the check. Nodes never see one.</summary>
internal static class Diagram
{
    /// <param name="sites">No two are equal.</param>
    public static VoronoiCell[] Of(IReadOnlyList<Site> sites)
    {
        var index = new BoxIndex(sites.Select(site => Box.Around([site.ToSpot()])));
        return [.. sites.Select(site => CellOf(site, sites, index))];
    }

    /// <summary>Looks ever farther, until it has seen twice as far as the cell reaches: no site beyond that can cut it.</summary>
    private static VoronoiCell CellOf(Site site, IReadOnlyList<Site> sites, BoxIndex index)
    {
        var centre = site.ToSpot();
        for (var seen = 2 / Math.Sqrt(sites.Count); ; seen *= 2)
        {
            var cell = VoronoiCell.Among(site, index.Meeting(Box.Around([centre]).Grown(seen)).Select(near => sites[near]));
            var reach = cell.Shape.Corners.ToArray().Max(corner => double.Hypot(corner.X - centre.X, corner.Y - centre.Y));
            if (2 * reach < seen)
            {
                return cell;
            }
        }
    }
}
