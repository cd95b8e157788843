namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A map in position order: a sorted list of small sorted arrays. An entry costs its own fields and little more,
/// which a tree of nodes cannot match, and a range is cut out without a look at the rest.
/// </summary>
internal sealed class SortedMap<T>
{
    private const int LeafSize = 128;
    private const int Growth = 16;

    // Leaf i holds positions from floors[i] up to floors[i + 1]. Only a sole leaf may be empty.
    private readonly List<Position> floors = [Position.First];
    private readonly List<Leaf> leaves = [new()];

    public int Count { get; private set; }

    public bool TryGet(Position position, out T value)
    {
        var leaf = leaves[LeafOf(position)];
        var index = leaf.Search(position);
        value = index >= 0 ? leaf.Slots[index].Value : default!;
        return index >= 0;
    }

    /// <returns>Whether it replaced a value.</returns>
    public bool Set(Position position, T value, out T old)
    {
        var at = LeafOf(position);
        var leaf = leaves[at];
        var index = leaf.Search(position);
        if (index >= 0)
        {
            (old, leaf.Slots[index].Value) = (leaf.Slots[index].Value, value);
            return true;
        }

        leaf.Insert(~index, new Slot { Position = position, Value = value });
        Count++;
        if (leaf.Count == LeafSize)
        {
            var upper = new Leaf { Slots = leaf.Slots[(LeafSize / 2)..LeafSize], Count = LeafSize / 2 };
            leaf.Cut(LeafSize / 2, LeafSize);
            leaves.Insert(at + 1, upper);
            floors.Insert(at + 1, upper.Slots[0].Position);
        }

        old = default!;
        return false;
    }

    public bool Remove(Position position, out T old)
    {
        var at = LeafOf(position);
        var index = leaves[at].Search(position);
        old = index >= 0 ? leaves[at].Slots[index].Value : default!;
        if (index >= 0)
        {
            Cut(at, index, index + 1);
        }

        return index >= 0;
    }

    public void Remove(KeyRange range)
    {
        var first = LeafOf(range.Start);
        for (var at = range.End is { } last ? LeafOf(last) : leaves.Count - 1; at >= first; at--)
        {
            var leaf = leaves[at];
            Cut(at, leaf.CountBelow(range.Start), range.End is { } end ? leaf.CountBelow(end) : leaf.Count);
        }
    }

    /// <summary>The last entry at or before a position. There must be one.</summary>
    public Slot Floor(Position position)
    {
        var at = LeafOf(position);
        var index = leaves[at].Search(position);
        index = index >= 0 ? index : ~index - 1;
        return index >= 0 ? leaves[at].Slots[index] : leaves[at - 1].Slots[leaves[at - 1].Count - 1];
    }

    /// <summary>The map must not change while this is read.</summary>
    public IEnumerable<Slot> Within(KeyRange range)
    {
        var at = LeafOf(range.Start);
        for (var index = leaves[at].CountBelow(range.Start); at < leaves.Count; at++, index = 0)
        {
            for (var leaf = leaves[at]; index < leaf.Count; index++)
            {
                if (range.End is { } end && leaf.Slots[index].Position >= end)
                {
                    yield break;
                }

                yield return leaf.Slots[index];
            }
        }
    }

    private int LeafOf(Position position)
    {
        var index = floors.BinarySearch(position);
        return index >= 0 ? index : ~index - 1;
    }

    private void Cut(int at, int from, int to)
    {
        leaves[at].Cut(from, to);
        Count -= to - from;
        if (leaves[at].Count == 0 && leaves.Count > 1)
        {
            leaves.RemoveAt(at);
            floors.RemoveAt(Math.Max(at, 1));
        }
    }

    internal struct Slot
    {
        public Position Position;
        public T Value;
    }

    private sealed class Leaf
    {
        public Slot[] Slots = [];
        public int Count;

        /// <returns>The index, or the complement of where it would go.</returns>
        public int Search(Position position)
        {
            var (low, high) = (0, Count - 1);
            while (low <= high)
            {
                var middle = (low + high) >>> 1;
                var order = Slots[middle].Position.CompareTo(position);
                if (order == 0)
                {
                    return middle;
                }

                (low, high) = order < 0 ? (middle + 1, high) : (low, middle - 1);
            }

            return ~low;
        }

        public int CountBelow(Position position) => Search(position) is var index && index >= 0 ? index : ~index;

        public void Insert(int index, Slot slot)
        {
            if (Count == Slots.Length)
            {
                Array.Resize(ref Slots, Count + Growth);
            }

            Array.Copy(Slots, index, Slots, index + 1, Count++ - index);
            Slots[index] = slot;
        }

        public void Cut(int from, int to)
        {
            Array.Copy(Slots, to, Slots, from, Count - to);
            Count -= to - from;
            Array.Clear(Slots, Count, to - from);
            if (Slots.Length - Count > 2 * Growth)
            {
                Array.Resize(ref Slots, Count + Growth);
            }
        }
    }
}
