using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>The points of the unit square that are nearer to one site than to any other (thesis, definition 2.7.1).</summary>
/// <param name="Rivals">The sites whose cells share an edge of positive length with this one.</param>
[GenerateSerializer, Immutable, Alias("overlay.plane.VoronoiCell")]
internal sealed record VoronoiCell(Site Site, Site[] Rivals) : Cell
{
    // Worked out again after a trip between silos. Threads that race here store equal polygons.
    [NonSerialized]
    private Polygon? shape;

    public Polygon Shape => shape ??= Clip(Site, Rivals);

    /// <summary>The cell of a site among some others, which may repeat and may include the site itself.</summary>
    public static VoronoiCell Among(Site site, IEnumerable<Site> others)
    {
        // Near sites first: most of the rest then cut nothing.
        Site[] candidates = [.. others.Where(other => other != site).Distinct().OrderBy(site.SquaredDistanceTo)];
        var shape = Clip(site, candidates);
        return new VoronoiCell(site, Array.FindAll(candidates, other => shape.HasEdge(HalfPlane.Bisector(site, other)))) { shape = shape };
    }

    public override IEnumerable<KeyRange> Ranges() => KeyGrid.RangesOf(this);

    public override JsonObject Describe() => new() { ["x"] = Site.ToSpot().X, ["y"] = Site.ToSpot().Y };

    public bool Borders(VoronoiCell other) => Rivals.AsSpan().Contains(other.Site);

    public bool LosesAreaTo(Site newcomer) => Shape.IsCutBy(HalfPlane.Bisector(Site, newcomer));

    public bool Equals(VoronoiCell? other) =>
        other is not null && Site == other.Site && Rivals.Length == other.Rivals.Length
            && Rivals.AsSpan().IndexOfAnyExcept(other.Rivals) < 0;

    public override int GetHashCode() => Site.GetHashCode();

    public override string ToString() => $"the cell of {Site}";

    private static Polygon Clip(Site site, Site[] others)
    {
        var shape = Polygon.Square;
        foreach (var other in others)
        {
            // A site is strictly inside each of its bisectors, so some area always stays.
            shape = shape.Clip(HalfPlane.Bisector(site, other));
        }

        return shape;
    }
}
