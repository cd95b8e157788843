using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One watch, at the client. It follows every live host's <see cref="ChangeFeed"/>, reads again what they point to, and tells how that
/// differs from what it has told before.
/// </summary>
/// <remarks>
/// It reads only after it has a feed's cursor, so a change is either read or is ahead in a feed. Its reads are linearizable and never
/// overlap for a key, so within a space each key's versions rise. It asks for nothing while its consumer is busy. It keeps a version for
/// each present key.
/// </remarks>
/// <param name="budget">That of the silo which it runs in, if any. It is charged the versions, and the values that wait to be told.</param>
internal sealed class Watcher(StoreClient client, ClusterView hosts, TimeProvider time, KeyFilter filter, MemoryBudget? budget)
    : IDisposable
{
    /// <summary>What a watch takes with no keys, with a stream's buffers.</summary>
    private const int OwnBytes = 32 << 10;

    private const int ReadsAtOnce = 64;
    private const int PageSize = 1000;

    /// <summary>
    /// How long a watch that is ready bears with a cluster that does not answer, or waits for a dropped space's
    /// successor.
    /// </summary>
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    /// <summary>How often it looks for hosts that have come or gone, and tries again after a failure.</summary>
    private static readonly TimeSpan Look = TimeSpan.FromSeconds(1);

    /// <summary>The least time between rounds, so that a busy key costs a watcher a bounded share of the cluster.</summary>
    private static readonly TimeSpan Pace = TimeSpan.FromMilliseconds(20);

    private readonly SortedMap<long> told = new();
    private readonly Dictionary<HostId, Follower> feeds = [];
    private readonly List<string> staleKeys = [];
    private readonly HashSet<int> stalePartitions = [];
    private Partitioning partitioning = new(1);
    private long charged;
    private long inHand;
    private ulong digest;
    private SpaceInfo space = client.Space;
    private bool isReady;

    /// <summary>Until the watch has read the whole state in its present space, every partition is stale.</summary>
    private bool hasReadAll;

    /// <summary>When it was first told that its space is gone, since it last read the state.</summary>
    private long? droppedAt;
    private long lastRound;

    public async IAsyncEnumerable<KeyEvent> Events([EnumeratorCancellation] CancellationToken cancellation)
    {
        Charge(OwnBytes);
        while (true)
        {
            await using (var changes = EventsInSpace(cancellation).GetAsyncEnumerator(cancellation))
            {
                while (await UnlessDropped(changes.MoveNextAsync()))
                {
                    yield return changes.Current;
                }
            }

            var next = await Successor(cancellation);

            // The keys went with their space. In the next, the same version may stand for another value.
            foreach (var position in next.Id == space.Id ? [] : told.Within(KeyRange.All).Select(slot => slot.Position).ToList())
            {
                yield return Tell(position, 0, null)!;
            }

            (space, hasReadAll) = (next, false);
            feeds.Clear();
            staleKeys.Clear();
            stalePartitions.Clear();
        }
    }

    public void Dispose() => budget?.Charge(-charged);

    private static async ValueTask<bool> UnlessDropped(ValueTask<bool> next)
    {
        try
        {
            return await next;
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.NotFound)
        {
            return false;
        }
    }

    private async IAsyncEnumerable<KeyEvent> EventsInSpace([EnumeratorCancellation] CancellationToken cancellation)
    {
        await hosts.Refresh().WaitAsync(cancellation);
        CallFeeds();
        await Task.WhenAll(feeds.Values.Select(feed => feed.Call!)).Within(Look, time, cancellation);
        TakeAnswers();
        for (; ; await NextChanges(cancellation))
        {
            await foreach (var change in filter.IsPrefix ? Rescan(cancellation).Concat(Reread(cancellation)) : Reread(cancellation))
            {
                yield return change;
            }

            (hasReadAll, droppedAt) = (true, null);
            if (!isReady)
            {
                isReady = true;
                yield return new KeyEvent(KeyEventKind.Ready, "", 0, null) { Digest = digest };
            }
        }
    }

    /// <summary>Waits for the space to be made again under its name.</summary>
    /// <returns>The same space, if a host that has not heard of it yet took it for dropped.</returns>
    private async Task<SpaceInfo> Successor(CancellationToken cancellation)
    {
        for (var isFirstTry = droppedAt is null; client.FollowsName; isFirstTry = false)
        {
            droppedAt ??= time.GetTimestamp();
            if (time.GetElapsedTime(droppedAt.Value) > Patience)
            {
                break;
            }

            await Task.Delay(isFirstTry ? TimeSpan.Zero : Look, time, cancellation);
            if (await Patiently(() => client.GoToSuccessor(cancellation), cancellation))
            {
                return client.Space;
            }

            if (!isReady)
            {
                break;
            }
        }

        throw StoreLimits.Dropped();
    }

    /// <summary>Any call of the client may take it on to the next space, where this watch's cursors and versions mean nothing.</summary>
    private void CheckSpace()
    {
        if (client.Space.Id != space.Id)
        {
            throw StoreLimits.Dropped();
        }
    }

    private Position Locate(string key) => space.Locate(key);

    private bool IsStale(Position position) => !hasReadAll || stalePartitions.Contains(partitioning.Of(position, space.Kind));

    private void Charge(long bytes)
    {
        if (bytes > 0)
        {
            budget?.CheckRoomForWatch(bytes);
        }

        budget?.Charge(bytes);
        charged += bytes;
    }

    /// <summary>A consumer that does not read keeps the values that were fetched for it in memory.</summary>
    private void Hold(IEnumerable<byte[]?> values)
    {
        var bytes = values.Sum(value => value?.LongLength ?? 0);
        Charge(bytes - inHand);
        inHand = bytes;
    }

    private async IAsyncEnumerable<KeyEvent> Reread([EnumeratorCancellation] CancellationToken cancellation)
    {
        if (!filter.IsPrefix && IsStale(Locate(filter.Text)))
        {
            staleKeys.Add(filter.Text);
        }

        foreach (var keys in staleKeys.Distinct().Chunk(ReadsAtOnce))
        {
            var found = await Patiently(() => Task.WhenAll(keys.Select(key => client.Get(key, cancellation).AsTask())), cancellation);
            CheckSpace();
            Hold(found.Select(state => state?.Value));
            foreach (var (key, state) in keys.Zip(found))
            {
                if (Tell(Locate(key), state?.Version ?? 0, state?.Value) is { } change)
                {
                    yield return change;
                }
            }
        }

        Hold([]);
    }

    private async IAsyncEnumerable<KeyEvent> Rescan([EnumeratorCancellation] CancellationToken cancellation)
    {
        var range = client.RangeOf(filter.Text);
        var request = new ScanRequest(range, filter.Text, PageSize, hasReadAll ? [.. stalePartitions] : null);
        for (Position? next = request.Partitions is [] ? null : range.Start; next is { } start;)
        {
            (var entries, next) = await Patiently(
                () => client.Scan(request with { Range = range with { Start = start } }, cancellation), cancellation);
            CheckSpace();
            Hold(entries.Select(entry => entry.Value));
            var gone = told.Within(new KeyRange(start, next ?? range.End)).Select(slot => slot.Position).Where(IsStale)
                .Except(entries.Select(entry => entry.Position)).ToList();
            var changes = gone.Select(position => Tell(position, 0, null))
                .Concat(entries.Select(entry => Tell(entry.Position, entry.Version, entry.Value)));
            foreach (var change in changes.OfType<KeyEvent>())
            {
                yield return change;
            }
        }
    }

    /// <param name="value">Null, with version 0, for an absent key.</param>
    /// <returns>Null if that is what was last told.</returns>
    private KeyEvent? Tell(Position position, long version, byte[]? value)
    {
        _ = value is null ? told.Remove(position, out var before) : told.Set(position, version, out before);
        if (version == before)
        {
            return null;
        }

        Charge(StoreLimits.Footprint(position.Key, null) * (Math.Sign(version) - Math.Sign(before)));
        digest ^= Hash(before) ^ Hash(version);
        return value is null
            ? new KeyEvent(KeyEventKind.Delete, position.Key, before + 1, null) { Digest = digest }
            : new KeyEvent(KeyEventKind.Put, position.Key, version, value) { Digest = digest };

        ulong Hash(long at) => at == 0 ? 0 : XxHash3.HashToUInt64(MemoryMarshal.AsBytes(position.Key.AsSpan()), at ^ space.Id);
    }

    private async Task NextChanges(CancellationToken cancellation)
    {
        staleKeys.Clear();
        stalePartitions.Clear();
        if (time.GetElapsedTime(lastRound) < Pace)
        {
            await Task.Delay(Pace, time, cancellation);
        }

        for (var answered = time.GetTimestamp(); staleKeys.Count == 0 && stalePartitions.Count == 0;)
        {
            CallFeeds();
            var calls = feeds.Values.Select(feed => feed.Call).OfType<Task>().ToList();
            await (calls.Count > 0 ? Task.WhenAny(calls) : new TaskCompletionSource().Task).Within(Look, time, cancellation);
            cancellation.ThrowIfCancellationRequested();
            answered = TakeAnswers() ? time.GetTimestamp() : answered;
            _ = hosts.Refresh(unlessWithin: Look);
            if (time.GetElapsedTime(answered) > Patience)
            {
                throw new OverlayException(Refusal.Unavailable, $"no silo has answered this watch for {Patience.TotalMinutes} minutes");
            }
        }

        lastRound = time.GetTimestamp();
    }

    private void CallFeeds()
    {
        // A dead host's partitions turn up in another's feed.
        var live = hosts.Live;
        feeds.Keys.Except(live).ToList().ForEach(host => feeds.Remove(host));
        foreach (var host in live)
        {
            var feed = feeds.TryGetValue(host, out var known) ? known : feeds[host] = new Follower();
            var since = time.GetElapsedTime(feed.Called);
            if (feed.Call is null ? !feed.HasFailed || since >= Look : since > ChangeFeed.Hold + (3 * Look))
            {
                var server = hosts[host];
                (feed.Call, feed.Called) = (Calls.Start(() => server.Changes(filter, feed.Cursor)), time.GetTimestamp());
            }
        }
    }

    /// <returns>Whether any host has answered.</returns>
    private bool TakeAnswers()
    {
        CheckSpace();
        var hasAnswer = false;
        foreach (var feed in feeds.Values.Where(feed => feed.Call is { IsCompleted: true }))
        {
            var call = feed.Call!;
            (feed.Call, feed.HasFailed) = (null, !call.IsCompletedSuccessfully);
            if (call.Exception?.InnerException is OverlayException { Refusal: Refusal.NotFound or Refusal.Overloaded } refusal)
            {
                throw new OverlayException(refusal.Refusal, refusal.Message);
            }

            if (call.IsCompletedSuccessfully)
            {
                (feed.Cursor, hasAnswer) = (call.Result.Cursor, true);
                staleKeys.AddRange(call.Result.Keys);
                stalePartitions.UnionWith(call.Result.Partitions);
                partitioning = new Partitioning(call.Result.PartitionCount);
            }
        }

        return hasAnswer;
    }

    private async Task<T> Patiently<T>(Func<Task<T>> read, CancellationToken cancellation)
    {
        for (var started = time.GetTimestamp(); ; await Task.Delay(Look, time, cancellation))
        {
            try
            {
                return await read();
            }
            catch (OverlayException refusal)
                when (refusal.Refusal is Refusal.Unavailable or Refusal.Overloaded && isReady && time.GetElapsedTime(started) < Patience)
            {
                // A failover may take longer than one read's deadline.
            }
        }
    }

    /// <summary>This watch's place in one host's feed.</summary>
    private sealed class Follower
    {
        public long? Cursor { get; set; }

        public Task<Changes>? Call { get; set; }

        public long Called { get; set; }

        public bool HasFailed { get; set; }
    }
}
