namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Tells watchers where to look again: the keys that this host has lately written as a primary, and the partitions that it has begun to
/// serve.
/// </summary>
/// <remarks>
/// Every change to a key is followed by a note in the feed of the key's present primary: of the key, if that host made the change, and
/// otherwise of the partition, when it took over. So a watcher that follows every live host's feed misses nothing, whoever dies. The feed
/// is one ring for all watchers, and nothing is kept for one between its calls. One whose place has been overwritten is sent all the
/// partitions that the host serves, so it costs no memory and holds up no writer.
/// </remarks>
internal sealed class ChangeFeed(KeySpace space, MemoryBudget budget, TimeProvider time)
{
    /// <summary>How long a call waits for news.</summary>
    public static readonly TimeSpan Hold = TimeSpan.FromSeconds(5);

    internal const int Capacity = 1 << 15;

    private const int MaxKeysInReply = 512;
    private const int MaxWaiters = 100_000;

    /// <summary>What a call takes while it waits, with Orleans' message and a filter of the longest key.</summary>
    private const int WaiterBytes = 4096;

    /// <summary>After this long without a call, the ring is given up.</summary>
    private static readonly TimeSpan Linger = TimeSpan.FromMinutes(1);

    private readonly Dictionary<KeyFilter, Waiters> waiting = [];
    private readonly Dictionary<int, int> prefixLengths = [];

    // Each note is a key, or the index of a partition.
    private object[]? ring;
    private long first;
    private long next;
    private long lastCall;
    private int waiters;

    public void Wrote(Mutation[] writes)
    {
        if (!IsWatched())
        {
            return;
        }

        foreach (var key in writes.Where(write => write.Verdict == Verdict.Done).Select(write => write.Position.Key))
        {
            Wake(new KeyFilter(key, IsPrefix: false));
            foreach (var length in prefixLengths.Keys)
            {
                Wake(new KeyFilter(key[..Math.Min(length, key.Length)], IsPrefix: true));
            }

            Note(key);
        }
    }

    public void BeganToServe(int partition)
    {
        if (IsWatched())
        {
            waiting.Keys.ToList().ForEach(Wake);
            Note(partition);
        }
    }

    /// <summary>Answers when there is news for the filter after the cursor, or after <see cref="Hold"/>.</summary>
    /// <param name="cursor">From this host's last answer, or null at the first call.</param>
    public async Task<Changes> Read(KeyFilter filter, long? cursor)
    {
        if (cursor is null)
        {
            budget.CheckRoomForWatch(WaiterBytes);
        }

        (ring, lastCall) = (ring ?? new object[Capacity], time.GetTimestamp());
        if (Since(filter, cursor) is var news && (news is not { Keys: [], Partitions: [] } || news.Cursor < next || cursor is null))
        {
            return news;
        }

        var woken = Join(filter);
        await woken.Task.Within(Hold, time);
        Leave(filter, woken);

        // Nothing before the note that woke it was for this filter, however far the ring has gone on.
        return Since(filter, woken.Place ?? next);
    }

    private bool IsWatched()
    {
        if (ring is null || (waiters == 0 && time.GetElapsedTime(lastCall) > Linger))
        {
            // Whatever goes unnoted leaves every earlier cursor behind.
            (ring, first) = (null, ++next);
        }

        return ring is not null;
    }

    private void Note(object change)
    {
        ring![next++ % Capacity] = change;
        first = Math.Max(first, next - Capacity);
    }

    private Changes Since(KeyFilter filter, long? cursor)
    {
        if (cursor is not { } place || place < first || place > next)
        {
            var led = space.Partitions.Where(partition => partition.Primary is not null);
            return new Changes(next, [], [.. led.Select(partition => partition.Id.Index)]) { PartitionCount = space.Partitions.Length };
        }

        var (keys, partitions) = (new HashSet<string>(), new HashSet<int>());
        for (; place < next && keys.Count < MaxKeysInReply; place++)
        {
            if (ring![place % Capacity] is int partition)
            {
                partitions.Add(partition);
            }
            else if (ring[place % Capacity] is string key && filter.Matches(key))
            {
                keys.Add(key);
            }
        }

        return new Changes(place, [.. keys], [.. partitions]) { PartitionCount = space.Partitions.Length };
    }

    private Waiters Join(KeyFilter filter)
    {
        if (waiters >= MaxWaiters)
        {
            throw new OverlayException(Refusal.Overloaded, $"a silo serves at most {MaxWaiters:#,0} watches of an overlay");
        }

        if (!waiting.TryGetValue(filter, out var group))
        {
            waiting[filter] = group = new Waiters();
        }

        (waiters, group.Count) = (waiters + 1, group.Count + 1);
        budget.Charge(WaiterBytes);
        CountPrefix(filter, 1);
        return group;
    }

    private void Leave(KeyFilter filter, Waiters group)
    {
        (waiters, group.Count, lastCall) = (waiters - 1, group.Count - 1, time.GetTimestamp());
        budget.Charge(-WaiterBytes);
        CountPrefix(filter, -1);
        if (group.Count == 0 && waiting.GetValueOrDefault(filter) == group)
        {
            waiting.Remove(filter);
        }
    }

    private void CountPrefix(KeyFilter filter, int change)
    {
        var length = filter.Text.Length;
        if (filter.IsPrefix && (prefixLengths[length] = prefixLengths.GetValueOrDefault(length) + change) == 0)
        {
            prefixLengths.Remove(length);
        }
    }

    private void Wake(KeyFilter filter)
    {
        if (waiting.Remove(filter, out var group))
        {
            group.Place = next;
            Task.Factory.StartNew(group.SetResult, default, TaskCreationOptions.None, TaskScheduler.Current);
        }
    }

    /// <summary>The calls that wait with one filter. They go on in a turn of their own, after the writer's.</summary>
    private sealed class Waiters : TaskCompletionSource
    {
        /// <summary>Where the note that woke them is.</summary>
        public long? Place { get; set; }

        public int Count { get; set; }
    }
}
