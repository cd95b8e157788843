using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Lift;

/// <summary>
/// A tower of random 2-lifts (Bilu and Linial, 2006). Level 0 is one vertex, which each of d/2 generators maps to
/// itself. On the next level each vertex x has the children x0 and x1, and a generator g maps xb to g(x)(b ⊕ s), where
/// the sign s is a hash of that level's seed, g and x. A vertex is joined to its images and its pre-images.
/// Invariant: every level is d-regular, and the children of a vertex's neighbours are the neighbours of its children.
/// </summary>
/// <remarks>A vertex of level k is a number of k bits, with its first bit highest.</remarks>
/// <param name="seeds">One for each level from 1.</param>
internal sealed class LiftFamily(int degree, int[] seeds)
{
    public int Degree => degree;

    public IReadOnlyList<int> Seeds => seeds;

    public int Levels => seeds.Length;

    /// <summary>The vertex that a point of the key space starts with.</summary>
    public static int VertexAt(int level, ulong point) => level == 0 ? 0 : (int)(point >> (64 - level));

    /// <summary>The first point that starts with a vertex.</summary>
    public static ulong PointOf(int level, int vertex) => level == 0 ? 0 : (ulong)vertex << (64 - level);

    /// <summary>This family with one more level.</summary>
    public LiftFamily Lifted(int seed) => new(degree, [.. seeds, seed]);

    /// <summary>Finds where a vertex's d edge ends lead. End 2g is generator g, and end 2g + 1 its inverse.</summary>
    public void Across(int level, int vertex, Span<int> ends)
    {
        ends.Clear();
        for (var length = 0; length < level; length++)
        {
            var bit = (vertex >> (level - length - 1)) & 1;
            var ownSigns = Signs(length, vertex >> (level - length));
            for (var generator = 0; generator < degree / 2; generator++)
            {
                // An edge's sign is drawn for the vertex that the generator leaves.
                ref var image = ref ends[2 * generator];
                ref var preImage = ref ends[(2 * generator) + 1];
                image = (image << 1) | (bit ^ ((ownSigns >> generator) & 1));
                preImage = (preImage << 1) | (bit ^ ((Signs(length, preImage) >> generator) & 1));
            }
        }
    }

    public IImplicitGraph Level(int level) => new LevelGraph(this, level);

    /// <summary>
    /// A bit for each generator, by SplitMix64's mixer. The seeds are certified for exactly this hash.
    /// </summary>
    private int Signs(int level, int vertex)
    {
        var hash = (((ulong)seeds[level] << 40) | ((ulong)level << 32) | (uint)vertex) + 0x9e3779b97f4a7c15;
        hash = (hash ^ (hash >> 30)) * 0xbf58476d1ce4e5b9;
        hash = (hash ^ (hash >> 27)) * 0x94d049bb133111eb;
        return (int)(hash ^ (hash >> 31));
    }

    private sealed class LevelGraph(LiftFamily family, int level) : IImplicitGraph
    {
        public void AddNeighbors(int vertex, List<int> neighbors)
        {
            Span<int> ends = stackalloc int[family.Degree];
            family.Across(level, vertex, ends);
            neighbors.AddRange(ends);
        }
    }
}
