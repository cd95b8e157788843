namespace OrleansOverlay.Protocols.Cells.Plane;

internal static class Neighborhoods
{
    /// <summary>The linked nodes whose cells share an edge with this one. In <c>voronoi</c> that is all of them.</summary>
    public static IEnumerable<Peer<VoronoiCell>> Bordering(this Neighborhood<VoronoiCell> here) =>
        here.Links.Where(link => here.Cell.Borders(link.Cell));

    /// <summary>This node or a linked one. It is this node exactly when the target is in its cell.</summary>
    public static NodeId NearestTo(this Neighborhood<VoronoiCell> here, Site target)
    {
        var (id, site) = (here.Id, here.Cell.Site);
        foreach (var link in here.Links)
        {
            if (link.Cell.Site.IsNearer(target, than: site))
            {
                (id, site) = (link.Id, link.Cell.Site);
            }
        }

        return id;
    }
}
