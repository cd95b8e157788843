namespace OrleansOverlay.Protocols.Cells.Plane;

/// <summary>
/// Lays the key space over the square, row by row. A key belongs to the site nearest to its grid point,
/// so a cell serves one range for each row that it crosses, and the ranges of all cells cover the key space once.
/// </summary>
internal static class KeyGrid
{
    /// <summary>More rows spread keys more evenly over very many nodes, and cut the key space into more ranges: about Rows · √n.</summary>
    public const int Rows = 1 << RowBits;

    private const int RowBits = 8;
    private const int RowHeight = Site.Side / Rows;
    private const int BitsBelowColumn = 64 - RowBits - Site.Bits;

    public static Site PlaceOf(Position position) =>
        new((int)(position.Point >> BitsBelowColumn) & (Site.Side - 1), HeightOf((int)(position.Point >> (64 - RowBits))));

    /// <summary>The position whose grid point is nearest to a site.</summary>
    public static Position Near(Site site) => Start(site.Y / RowHeight, site.X);

    public static List<KeyRange> RangesOf(VoronoiCell cell)
    {
        var ranges = new List<KeyRange>();
        var box = cell.Shape.Box;
        for (var row = (int)(box.Bottom * Rows); row <= Math.Min(box.Top * Rows, Rows - 1); row++)
        {
            var (first, last) = Columns(cell, HeightOf(row));
            if (first > last)
            {
                continue;
            }

            var (start, end) = (Start(row, first), row == Rows - 1 && last == Site.Side - 1 ? (Position?)null : Start(row, last + 1));
            if (ranges.Count > 0 && ranges[^1].End == start)
            {
                ranges[^1] = ranges[^1] with { End = end };
            }
            else
            {
                ranges.Add(new KeyRange(start, end));
            }
        }

        return ranges;
    }

    private static int HeightOf(int row) => (row * RowHeight) + (RowHeight / 2);

    private static Position Start(int row, long column) => new((ulong)(((long)row << Site.Bits) + column) << BitsBelowColumn);

    private static (long First, long Last) Columns(VoronoiCell cell, int y)
    {
        var (first, last) = (0L, Site.Side - 1L);
        foreach (var rival in cell.Rivals)
        {
            var (a, b, c) = HalfPlane.Bisector(cell.Site, rival);
            var room = c - (b * y) - (cell.Site.WinsTiesWith(rival) ? 0 : 1);
            if (a > 0)
            {
                last = Math.Min(last, Floor(room, a));
            }
            else if (a < 0)
            {
                first = Math.Max(first, -Floor(room, -a));
            }
            else if (room < 0)
            {
                return (0, -1);
            }
        }

        return (first, last);
    }

    private static long Floor(long dividend, long divisor) => (dividend / divisor) - (dividend % divisor < 0 ? 1 : 0);
}
