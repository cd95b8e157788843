using OrleansOverlay.Protocols.Cells.Plane;

namespace OrleansOverlay.Protocols.Quorums;

/// <summary>
/// Elements 0 to Count − 1 that tile the unit square, in which a quorum is a path from left to right with a path from bottom to top
/// (thesis chapter 3). <see cref="Paths"/> tiles it with a grid, and <see cref="DynamicPaths"/> with an overlay's Voronoi cells.
/// </summary>
public abstract class QuorumSystem
{
    /// <summary>How many elements there are.</summary>
    public int Count => Across.Count;

    /// <summary>About how many disjoint paths cross the square side by side.</summary>
    public abstract int Rows { get; }

    /// <summary>The rows in a strip that <see cref="Probing.NonAdaptive"/> probes, unless told otherwise: log₂ n.</summary>
    public int DefaultStripRows => Math.Max(1, (int)Math.Ceiling(Math.Log2(Count)));

    internal abstract Direction Across { get; }

    internal abstract Direction Up { get; }

    /// <summary>What to call an element: its node's id, or its place in the grid.</summary>
    public abstract string NameOf(int element);

    /// <summary>The corners of an element's tile.</summary>
    internal abstract Spot[] OutlineOf(int element);

    /// <summary>The elements on the two lines through a point: a quorum of the line system (thesis 3.4.3), and of Paths too.</summary>
    /// <param name="through">Each coordinate is at least 0 and below 1.</param>
    /// <exception cref="OverlayException">The point is outside the unit square.</exception>
    internal Quorum Lines(Spot through) => through is { X: >= 0 and < 1, Y: >= 0 and < 1 }
        ? new Quorum(
            new Crossing(Across.Line(through.Y), [through with { X = 0 }, through with { X = 1 }]),
            new Crossing(Up.Line(through.X), [through with { Y = 0 }, through with { Y = 1 }]))
        : throw OverlayException.BadInput($"{through} is outside the unit square; each coordinate must be at least 0 and below 1");

    /// <summary>Whether a set of elements holds both paths.</summary>
    public bool HoldsQuorum(Func<int, bool> isMember) =>
        AdaptiveSearch.Find(Across, isMember, 0.5) is not null && AdaptiveSearch.Find(Up, isMember, 0.5) is not null;

    /// <summary>Looks for a quorum of live elements.</summary>
    /// <param name="probe">Says whether an element is alive. It is asked at most once about each.</param>
    /// <param name="stripRows">The width of a strip, for <see cref="Probing.NonAdaptive"/>.</param>
    /// <exception cref="OverlayException">A strip would have no row.</exception>
    public ProbeResult Find(Probing probing, Func<int, bool> probe, Random random, int? stripRows = null) =>
        FindAsync(probing, element => Task.FromResult(probe(element)), random, stripRows).GetAwaiter().GetResult();

    /// <summary>Looks for a quorum with probes that take time. An adaptive search waits for each; the others send theirs at once.</summary>
    /// <param name="probe">Says whether an element is alive. It is asked at most once about each.</param>
    /// <param name="stripRows">The width of a strip, for <see cref="Probing.NonAdaptive"/>.</param>
    /// <exception cref="OverlayException">A strip would have no row.</exception>
    public async Task<ProbeResult> FindAsync(Probing probing, Func<int, Task<bool>> probe, Random random, int? stripRows = null)
    {
        if (stripRows < 1)
        {
            throw OverlayException.BadInput($"a strip needs at least one row, not {stripRows}");
        }

        var answers = new Dictionary<int, bool>();
        var through = new Spot(random.NextDouble(), random.NextDouble());
        var quorum = await (probing switch
        {
            Probing.Adaptive => Adaptively(),
            Probing.NonAdaptive => InStrips(Math.Max(1, (int)Math.Round((double)Rows / (stripRows ?? DefaultStripRows)))),
            _ => OnLines(),
        });
        return new ProbeResult(quorum, answers);

        async Task<Quorum?> Adaptively() => await AdaptiveSearch.FindAsync(Across, IsAlive, through.Y) is { } across
            ? Both(across, await AdaptiveSearch.FindAsync(Up, IsAlive, through.X))
            : null;

        async Task<Quorum?> InStrips(int strips)
        {
            var row = StripSearch.Strip(Across, (int)(through.Y * strips), strips);
            var column = StripSearch.Strip(Up, (int)(through.X * strips), strips);
            await ProbeAtOnce([.. row.Union(column)]);
            return Both(StripSearch.Find(Across, row.Where(Answered), random), StripSearch.Find(Up, column.Where(Answered), random));
        }

        async Task<Quorum?> OnLines()
        {
            var lines = Lines(through);
            await ProbeAtOnce([.. lines.Elements]);
            return lines.Elements.All(Answered) ? lines : null;
        }

        async Task ProbeAtOnce(int[] elements) => answers = elements.Zip(await Task.WhenAll(elements.Select(probe))).ToDictionary();

        async Task<bool> IsAlive(int element) =>
            answers.TryGetValue(element, out var alive) ? alive : answers[element] = await probe(element);

        bool Answered(int element) => answers[element];
    }

    private static Quorum? Both(Crossing? across, Crossing? up) => across is null || up is null ? null : new Quorum(across, up);
}

/// <summary>A way to look for a live quorum.</summary>
public enum Probing
{
    /// <summary>Follow a random line, and go round what has failed. It finds a quorum whenever one is alive.</summary>
    Adaptive,

    /// <summary>Probe two random strips all at once, and take a random one of the disjoint paths in each.</summary>
    NonAdaptive,

    /// <summary>Probe two random lines all at once. One failure on them defeats it.</summary>
    Lines,
}

/// <summary>What a search for a live quorum found, and what it asked.</summary>
/// <param name="Quorum">Null if none was found.</param>
/// <param name="Probes">Each element that was probed, and whether it was alive.</param>
public sealed record ProbeResult(Quorum? Quorum, IReadOnlyDictionary<int, bool> Probes);
