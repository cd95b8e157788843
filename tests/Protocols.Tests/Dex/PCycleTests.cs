using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols.Tests.Dex;

public sealed class PCycleTests
{
    [Theory]
    [InlineData(5, 0.460655)]
    [InlineData(23, 0.121665)]
    [InlineData(97, 0.053169)]
    [InlineData(389, 0.039486)]
    [InlineData(1559, 0.026572)]
    [InlineData(6247, 0.024667)]
    [InlineData(24989, 0.024187)]
    [InlineData(99961, 0.023751, Traits = ["Size", "Sweep"])]
    public void The_gap_of_the_bare_cycle_matches_the_reference(int p, double gap) => Assert.Equal(gap, GapOf(p), 1e-6);

    [Theory]
    [InlineData(5)]
    [InlineData(97)]
    [InlineData(1559)]
    public void Shortest_paths_are_as_short_as_a_full_search_finds_and_landmark_paths_are_logarithmic(int p)
    {
        var (cycle, random) = (new PCycle(p), new Random(p));
        for (var trial = 0; trial < 50; trial++)
        {
            var (from, also, to) = (random.Next(p), random.Next(p), random.Next(p));
            var distances = Distances(p, to);

            var shortest = cycle.Paths.Shortest(new[] { from, also }.Distinct(), to);
            Assert.Equal(Math.Min(distances[from], distances[also]), Length(shortest, shortest[0] == also ? also : from, to));
            Assert.Equal(Distances(p, 0)[from], Length(cycle.Paths.ToZero(from), from, 0));
            Assert.Equal(cycle.Paths.ToZero(to).Reverse(), Follow(new Addressed(cycle.Paths.WayFromZero(to), new Tick())));
        }

        IEnumerable<int> Follow(Addressed message)
        {
            var x = 0;
            yield return x;
            for (var depth = 0; message.EndAt(depth) is { } end; depth++)
            {
                yield return x = cycle.Across(x, end);
            }
        }

        int Length(int[] path, int from, int to)
        {
            Assert.Equal((from, to), (path[0], path[^1]));
            Assert.All(path.Zip(path.Skip(1)), edge =>
                Assert.Equal(edge.Second, cycle.Across(edge.First, PCycle.Towards(p, edge.First, edge.Second))));
            return path.Length - 1;
        }
    }

    [Theory]
    [InlineData(5)]
    [InlineData(3292489)]
    public void Each_vertex_serves_the_points_from_its_first_to_the_next_ones_first(int p)
    {
        Assert.All(new[] { 1, 2, p / 2, p - 1 }, x => Assert.Equal(
            (x - 1, x), (PCycle.IndexAt(p, (ulong)PCycle.FirstPoint(p, x) - 1), PCycle.IndexAt(p, (ulong)PCycle.FirstPoint(p, x)))));
        Assert.Equal((0, p - 1), (PCycle.IndexAt(p, 0), PCycle.IndexAt(p, ulong.MaxValue)));
    }

    internal static double GapOf(int p)
    {
        var cycle = new PCycle(p);
        var ends = Enumerable.Range(0, 3 * p).Select(end => (end / 3, cycle.Across(end / 3, (End)(end % 3))));
        return Spectrum.Of(Graph.FromEnds(p, ends)).Gap;
    }

    internal static int[] Distances(int p, int from)
    {
        var (cycle, distances) = (new PCycle(p), Enumerable.Repeat(-1, p).ToArray());
        distances[from] = 0;
        for (var queue = new Queue<int>([from]); queue.TryDequeue(out var x);)
        {
            foreach (var y in Enum.GetValues<End>().Select(end => cycle.Across(x, end)).Where(y => distances[y] < 0))
            {
                distances[y] = distances[x] + 1;
                queue.Enqueue(y);
            }
        }

        return distances;
    }
}
