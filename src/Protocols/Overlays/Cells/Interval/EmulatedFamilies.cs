namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A graph of bounded degree on 2, 4, 8, … vertices, for an overlay to emulate.</summary>
public interface IEmulatedFamily
{
    /// <summary>
    /// A vertex's neighbours in the graph on the vertices 0 … 2^level − 1: at most <see cref="EmulatedFamilies.MaxDegree"/>.
    /// It must give the same answer every time, on every silo and on any thread. An edge may be listed at one of its ends or at both.
    /// </summary>
    /// <param name="level">From 1 to <see cref="EmulatedFamilies.MaxLevel"/>.</param>
    IEnumerable<ulong> Neighbors(int level, ulong vertex);
}

/// <summary>The families of the <c>emulated</c> kind, and the way to add your own.</summary>
public static class EmulatedFamilies
{
    /// <summary>The most neighbours that a family may list for one vertex.</summary>
    public const int MaxDegree = 32;

    /// <summary>The highest level that a family is asked about.</summary>
    public const int MaxLevel = 62;

    internal static readonly OrderedDictionary<string, IEmulatedFamily> BuiltIn = new()
    {
        ["torus"] = new Plane((x, y) => [(x + 1, y), (x, y + 1)]),
        ["shuffle-exchange"] = new Formula((level, v) => [v ^ 1, ((v << 1) | (v >> (level - 1))) % (1UL << level)]),
        ["binary-tree"] = new Formula((_, v) => [v / 2]),
        ["margulis"] = new Plane((x, y) => [(x + y, y), (x + y + 1, y), (x, y + x), (x, y + x + 1)]),
    };

    /// <summary>A kind that emulates a family, to pass to <see cref="Kinds.Register"/>. Each level is tried out first.</summary>
    /// <exception cref="OverlayException">A vertex that was tried has too many neighbours, or one outside its level.</exception>
    public static Kind Emulate(string name, IEmulatedFamily family)
    {
        for (var level = 1; level <= MaxLevel; level++)
        {
            var size = 1UL << level;
            foreach (var vertex in Enumerable.Range(0, 8).SelectMany(i => new[] { (ulong)i % size, ~(ulong)i % size, size / 8 * (ulong)i }))
            {
                var neighbors = family.Neighbors(level, vertex).Take(MaxDegree + 1).ToList();
                if (neighbors.Count > MaxDegree || neighbors.Exists(neighbor => neighbor >= size))
                {
                    throw OverlayException.BadInput(
                        $"{name} is wrong at vertex {vertex} of level {level}: give at most {MaxDegree} neighbours, each below {size}");
                }
            }
        }

        return IntervalKinds.Emulating(name, $"Emulates the graph family {name}", [], _ => family);
    }

    private sealed class Formula(Func<int, ulong, ulong[]> neighbors) : IEmulatedFamily
    {
        public IEnumerable<ulong> Neighbors(int level, ulong vertex) => neighbors(level, vertex);
    }

    /// <summary>A vertex's high bits are x and its low bits y, and both wrap.</summary>
    private sealed class Plane(Func<ulong, ulong, (ulong X, ulong Y)[]> neighbors) : IEmulatedFamily
    {
        public IEnumerable<ulong> Neighbors(int level, ulong vertex)
        {
            var (width, height) = (1UL << ((level + 1) / 2), 1UL << (level / 2));
            return neighbors(vertex / height, vertex % height).Select(next => (next.X % width * height) + (next.Y % height));
        }
    }
}
