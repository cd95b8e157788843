namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>
/// The Gabber-Galil expander over Voronoi cells (thesis 2.7.3). Besides bordering cells, two nodes link when f or g takes a part of
/// one's cell, of positive area, into the other's. Smooth cells give constant degree and constant expansion (corollary 2.7.6).
/// </summary>
internal sealed class GabberGalil(SiteChoice choice, PlaneNodes nodes) : Voronoi(choice, nodes)
{
    public override bool Linked(VoronoiCell a, VoronoiCell b) =>
        base.Linked(a, b) || Shear.Carries(a.Shape, b.Shape) || Shear.Carries(b.Shape, a.Shape);

    protected override IEnumerable<(int A, int B)> AllLinks(IReadOnlyList<VoronoiCell> cells)
    {
        var index = new BoxIndex(cells.Select(cell => cell.Shape.Box));
        return base.AllLinks(cells).Concat(
            from a in Enumerable.Range(0, cells.Count)
            from b in Shear.Images(cells[a].Shape.Box).SelectMany(index.Meeting)
            where Shear.Carries(cells[a].Shape, cells[b].Shape)
            select (a, b));
    }
}
