using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A map in position order: a sorted list of small sorted arrays. An entry costs its own fields and little more,
/// which a tree of nodes cannot match, and a range is cut out without a look at the rest.
/// </summary>
/// <param name="lowest">The points are expected to spread evenly from here to <paramref name="highest"/>.</param>
internal sealed class SortedMap<T>(ulong lowest = 0, ulong highest = ulong.MaxValue)
{
    private const int LeafSize = 128;
    private const int Growth = 8;

    // Leaf i holds positions from floors[i] up to floors[i + 1]. Only a sole leaf may be empty.
    private readonly List<Position> floors = [Position.First];
    private readonly List<Leaf> leaves = [new([], [], 0)];

    public int Count { get; private set; }

    public bool TryGet(Position position, out T value)
    {
        var (at, index, isThere) = Find(position);
        value = isThere ? LeafAt(at).Values[index] : default!;
        return isThere;
    }

    /// <returns>A null reference if the position is absent.</returns>
    public ref T ValueAt(Position position)
    {
        var (at, index, isThere) = Find(position);
        return ref isThere ? ref LeafAt(at).Values[index] : ref Unsafe.NullRef<T>();
    }

    /// <returns>Whether it replaced a value.</returns>
    public bool Set(Position position, T value, out T old)
    {
        var (at, index, isThere) = Find(position);
        ref var leaf = ref LeafAt(at);
        if (isThere)
        {
            (old, leaf.Values[index]) = (leaf.Values[index], value);
            return true;
        }

        leaf.Insert(index, position, value);
        Count++;
        if (leaf.Count == LeafSize)
        {
            var upper = new Leaf(leaf.Positions[(LeafSize / 2)..LeafSize], leaf.Values[(LeafSize / 2)..LeafSize], LeafSize / 2);
            leaf.Cut(LeafSize / 2, LeafSize);
            leaves.Insert(at + 1, upper);
            floors.Insert(at + 1, upper.Positions[0]);
        }

        old = default!;
        return false;
    }

    public bool Remove(Position position, out T old)
    {
        var (at, index, isThere) = Find(position);
        old = isThere ? LeafAt(at).Values[index] : default!;
        if (isThere)
        {
            Cut(at, index, index + 1);
        }

        return isThere;
    }

    public void Remove(KeyRange range)
    {
        // From the last leaf to the first, since a leaf that is emptied goes.
        var (start, end) = Ends(range);
        for (var at = end.Leaf; at >= start.Leaf; at--)
        {
            if (Part(at, start, end) is var (from, to) && from < to)
            {
                Cut(at, from, to);
            }
        }
    }

    public long CountWithin(KeyRange range)
    {
        var (start, end) = Ends(range);
        var parts = Enumerable.Range(start.Leaf, Math.Max(0, end.Leaf - start.Leaf + 1)).Select(at => Part(at, start, end));
        return parts.Sum(part => (long)part.To - part.From);
    }

    /// <summary>The map must not change while this is read.</summary>
    public IEnumerable<Slot> Within(KeyRange range)
    {
        for (var (at, index, _) = Find(range.Start); at < leaves.Count; at++, index = 0)
        {
            for (var leaf = leaves[at]; index < leaf.Count; index++)
            {
                if (range.End is { } end && leaf.Positions[index] >= end)
                {
                    yield break;
                }

                yield return leaf[index];
            }
        }
    }

    private ref Leaf LeafAt(int at) => ref CollectionsMarshal.AsSpan(leaves)[at];

    private int LeafOf(Position position) =>
        floors.Count == 1 ? 0 : PositionSearch.Floor(CollectionsMarshal.AsSpan(floors), position, lowest, highest);

    private int FloorIn(int at, Position position)
    {
        ref var leaf = ref LeafAt(at);
        var (low, high) = (Math.Max(floors[at].Point, lowest), at + 1 < floors.Count ? floors[at + 1].Point : highest);
        return PositionSearch.Floor(new(leaf.Positions, 0, leaf.Count), position, low, high);
    }

    /// <returns>Where the position is, or else where it would go.</returns>
    private (int Leaf, int Index, bool IsThere) Find(Position position)
    {
        var at = LeafOf(position);
        var index = FloorIn(at, position);
        return index >= 0 && LeafAt(at).Positions[index] == position ? (at, index, true) : (at, index + 1, false);
    }

    private (Cursor Start, Cursor End) Ends(KeyRange range)
    {
        var (first, from, _) = Find(range.Start);
        var (last, to, _) = range.End is { } end ? Find(end) : (leaves.Count - 1, leaves[^1].Count, false);
        return (new(first, from), new(last, to));
    }

    /// <summary>The indices of one leaf that lie between two places.</summary>
    private (int From, int To) Part(int at, Cursor start, Cursor end)
    {
        var from = at == start.Leaf ? start.Index : 0;
        return (from, at == end.Leaf ? Math.Max(from, end.Index) : LeafAt(at).Count);
    }

    private void Cut(int at, int from, int to)
    {
        LeafAt(at).Cut(from, to);
        Count -= to - from;
        if (leaves[at].Count == 0 && leaves.Count > 1)
        {
            leaves.RemoveAt(at);
            floors.RemoveAt(Math.Max(at, 1));
        }
    }

    internal readonly record struct Slot(Position Position, T Value);

    private readonly record struct Cursor(int Leaf, int Index);

    /// <summary>The positions lie apart from the values, so that a search reads few cache lines.</summary>
    private struct Leaf(Position[] positions, T[] values, int count)
    {
        public Position[] Positions = positions;
        public T[] Values = values;
        public int Count = count;

        public readonly Slot this[int index] => new(Positions[index], Values[index]);

        public void Insert(int index, Position position, T value)
        {
            if (Count == Positions.Length)
            {
                Fit();
            }

            Move(index, index + 1);
            (Positions[index], Values[index]) = (position, value);
        }

        public void Cut(int from, int to)
        {
            Move(to, from);
            Array.Clear(Positions, Count, to - from);
            Array.Clear(Values, Count, to - from);
            if (Positions.Length - Count > 2 * Growth)
            {
                Fit();
            }
        }

        /// <summary>Moves all entries from one index on, so that they begin at another.</summary>
        private void Move(int from, int to)
        {
            Array.Copy(Positions, from, Positions, to, Count - from);
            Array.Copy(Values, from, Values, to, Count - from);
            Count += to - from;
        }

        private void Fit()
        {
            Array.Resize(ref Positions, Count + Growth);
            Array.Resize(ref Values, Count + Growth);
        }
    }
}
