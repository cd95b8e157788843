using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// A map in position order: a sorted list of small sorted arrays. An entry costs its own fields and little more,
/// which a tree of nodes cannot match, and a range is cut out without a look at the rest.
/// </summary>
/// <param name="weigh">What <see cref="Measure"/> sums. Each leaf keeps its own sum.</param>
internal sealed class SortedMap<T>(Func<Position, T, long>? weigh = null)
{
    private const int LeafSize = 128;
    private const int Growth = 16;
    private const int PrefetchGroup = 32;

    // Leaf i holds positions from floors[i] up to floors[i + 1]. Only a sole leaf may be empty.
    private readonly List<Position> floors = [Position.First];
    private readonly List<Leaf> leaves = [new([], [], 0)];

    public int Count { get; private set; }

    public Slot this[Cursor cursor] => LeafAt(cursor.Leaf)[cursor.Index];

    public bool TryGet(Position position, out T value)
    {
        var (at, index, isThere) = Find(position);
        value = isThere ? LeafAt(at).Values[index] : default!;
        return isThere;
    }

    /// <returns>A null reference if the position is absent. A change through it must leave the entry's weight as it is.</returns>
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
        leaf.Weight += weigh?.Invoke(position, value) ?? 0;
        if (isThere)
        {
            (old, leaf.Values[index]) = (leaf.Values[index], value);
            leaf.Weight -= weigh?.Invoke(position, old) ?? 0;
            return true;
        }

        leaf.Insert(index, position, value);
        Count++;
        if (leaf.Count == LeafSize)
        {
            var upper = new Leaf(leaf.Positions[(LeafSize / 2)..LeafSize], leaf.Values[(LeafSize / 2)..LeafSize], LeafSize / 2);
            upper.Weight = Weigh(at, LeafSize / 2, LeafSize);
            leaf.Weight -= upper.Weight;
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

    /// <summary>The entries in a range, and their weight. It looks at those of the first and last leaves only.</summary>
    public (long Count, long Weight) Measure(KeyRange range)
    {
        var (count, weight) = (0L, 0L);
        var (start, end) = Ends(range);
        for (var at = start.Leaf; at <= end.Leaf; at++)
        {
            var (from, to) = Part(at, start, end);
            count += to - from;
            weight += to - from == leaves[at].Count ? leaves[at].Weight : Weigh(at, from, to);
        }

        return (count, weight);
    }

    /// <summary>The place of the last entry at or before a position. There must be one.</summary>
    public Cursor Floor(Position position)
    {
        var at = LeafOf(position);
        var index = FloorIn(at, position);
        return index >= 0 ? new(at, index) : new(at - 1, LeafAt(at - 1).Count - 1);
    }

    /// <returns>Null after the last entry.</returns>
    public Cursor? Next(Cursor cursor) =>
        cursor.Index + 1 < LeafAt(cursor.Leaf).Count ? cursor with { Index = cursor.Index + 1 }
        : cursor.Leaf + 1 < leaves.Count ? new Cursor(cursor.Leaf + 1, 0)
        : null;

    /// <summary>Has the processor fetch the entries of a batch side by side, where each lookup would wait for its own in turn.</summary>
    /// <param name="held">What a value points to, which is fetched too.</param>
    public void Prefetch(ReadOnlySpan<Position> positions, Func<T, object?> held)
    {
        Span<(int Leaf, int Index)> guesses = stackalloc (int, int)[Math.Min(positions.Length, PrefetchGroup)];
        for (; positions.Length > 1 && Count > LeafSize; positions = positions[guesses.Length..])
        {
            guesses = guesses[..Math.Min(positions.Length, PrefetchGroup)];
            for (var i = 0; i < guesses.Length; i++)
            {
                var at = LeafOf(positions[i]);
                guesses[i] = (at, PositionSearch.Guess(LeafAt(at).Count, positions[i], floors[at].Point, HighestIn(at)));
                LeafAt(at).PrefetchRound(guesses[i].Index);
            }

            for (var i = 0; i < guesses.Length; i++)
            {
                guesses[i].Index = LeafAt(guesses[i].Leaf).PrefetchEntry(guesses[i].Index, positions[i].Point);
            }

            foreach (var (at, index) in guesses)
            {
                CacheHint.FetchObject(held(LeafAt(at).Values[index]), lines: 3);
            }
        }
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
        floors.Count == 1
            ? 0
            : PositionSearch.Floor(CollectionsMarshal.AsSpan(floors), position, 0, floors[^1].Point == 0 ? 0 : ulong.MaxValue);

    private int FloorIn(int at, Position position)
    {
        ref var leaf = ref LeafAt(at);
        return PositionSearch.Floor(new(leaf.Positions, 0, leaf.Count), position, floors[at].Point, HighestIn(at));
    }

    private ulong HighestIn(int at) => at + 1 < floors.Count ? floors[at + 1].Point : ulong.MaxValue;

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

    private long Weigh(int at, int from, int to)
    {
        var (leaf, weight) = (leaves[at], 0L);
        for (var index = from; weigh is not null && index < to; index++)
        {
            weight += weigh(leaf.Positions[index], leaf.Values[index]);
        }

        return weight;
    }

    private void Cut(int at, int from, int to)
    {
        LeafAt(at).Weight -= Weigh(at, from, to);
        LeafAt(at).Cut(from, to);
        Count -= to - from;
        if (leaves[at].Count == 0 && leaves.Count > 1)
        {
            leaves.RemoveAt(at);
            floors.RemoveAt(Math.Max(at, 1));
        }
    }

    internal readonly record struct Slot(Position Position, T Value);

    /// <summary>The positions lie apart from the values, so that a search reads few cache lines.</summary>
    private struct Leaf(Position[] positions, T[] values, int count)
    {
        public Position[] Positions = positions;
        public T[] Values = values;
        public int Count = count;
        public long Weight;

        public readonly Slot this[int index] => new(Positions[index], Values[index]);

        /// <summary>Four positions share a cache line, and an array's length lies at its start.</summary>
        public readonly void PrefetchRound(int index)
        {
            CacheHint.FetchObject(Positions);
            CacheHint.FetchObject(Values);
            ref var first = ref MemoryMarshal.GetArrayDataReference(Positions);
            for (var near = Math.Max(index - 4, 0); near <= index + 4 && near < Count; near += 4)
            {
                CacheHint.Fetch(in Unsafe.Add(ref first, near));
            }
        }

        /// <returns>The index of the point, or of one beside it.</returns>
        public readonly int PrefetchEntry(int index, ulong point)
        {
            while (index > 0 && Positions[index].Point > point)
            {
                index--;
            }

            while (index < Count - 1 && Positions[index].Point < point)
            {
                index++;
            }

            CacheHint.FetchObject(Positions[index].Key);
            CacheHint.Fetch(in Values[index]);
            return index;
        }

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

/// <summary>A place in a <see cref="SortedMap{T}"/>, which holds until the map changes.</summary>
internal readonly record struct Cursor(int Leaf, int Index);
