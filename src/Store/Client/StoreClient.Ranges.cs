using System.Runtime.CompilerServices;

namespace OrleansOverlay.Protocols.Store;

// The calls that concern many keys, and so many hosts.
public sealed partial class StoreClient
{
    private const int BulkKeys = 2048;
    private const int BulkBytes = 8 * StoreLimits.MessageBytes;

    /// <summary>How long a status waits for a silo that is silent.</summary>
    private static readonly TimeSpan LongestStatus = TimeSpan.FromSeconds(2);

    /// <summary>Puts many keys, several thousand at a time. The last value of a key stands. If it fails, some have been put.</summary>
    /// <returns>How many entries it read.</returns>
    /// <exception cref="OverlayException">As for any put. Some keys have then been put.</exception>
    public Task<long> PutMany(IAsyncEnumerable<KeyValuePair<string, byte[]>> entries, CancellationToken cancellation = default) =>
        PutMany(entries.Select(entry => new KeyRecord(entry.Key, entry.Value)), cancellation);

    /// <summary>Puts many keys with their deadlines, as a dump has them.</summary>
    /// <returns>How many records it read.</returns>
    /// <exception cref="OverlayException">As for any put. Some keys have then been put.</exception>
    public async Task<long> PutMany(IAsyncEnumerable<KeyRecord> records, CancellationToken cancellation = default)
    {
        var (window, bytes, count) = (new Dictionary<string, KeyRecord>(), 0L, 0L);
        await foreach (var record in records.WithCancellation(cancellation))
        {
            StoreLimits.Check(record.Key, record.Value);
            (window[record.Key], bytes, count) = (record, bytes + record.Value.Length, count + 1);
            if (window.Count >= Math.Min(BulkKeys, options.MaxPending) || bytes >= BulkBytes)
            {
                await Flush();
            }
        }

        await Flush();
        return count;

        async Task Flush()
        {
            await Task.WhenAll(window.Values.Select(record => Put(record, cancellation).AsTask()));
            window.Clear();
            bytes = 0;
        }
    }

    /// <summary>
    /// The first entries of a range in position order, which on an ordered kind is the keys' ordinal order. Each key is read
    /// linearizably, but not all at one instant. A page is short only at the range's end, past a few megabytes, or before a lost range.
    /// </summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> if the limit is not from 1 to <see cref="StoreLimits.MaxPage"/>; <see cref="Refusal.Unavailable"/>;
    /// <see cref="Refusal.Lost"/> if the range starts with lost keys.
    /// </exception>
    public Task<Page> Scan(KeyRange range, int limit, CancellationToken cancellation = default) =>
        Scan(new ScanRequest(range, "", limit, null), cancellation);

    internal async Task<Page> Scan(ScanRequest request, CancellationToken cancellation)
    {
        var limit = request.Limit;
        if (limit is < 1 or > StoreLimits.MaxPage)
        {
            throw OverlayException.BadInput($"a page holds from 1 to {StoreLimits.MaxPage:#,0} entries, not {limit}");
        }

        var page = new PageBuilder(request, space.Kind);
        for (var (started, pauses) = (time.GetTimestamp(), 0); page.Rest is { } rest && !page.IsFull;)
        {
            var wanted = space.Kind == SpaceKind.Ordered
                ? Math.Max(Math.Min(page.Wanted, 128), page.Wanted / Math.Max(cluster.Live.Count, 1))
                : page.Wanted;
            var (slices, _) = await cluster.AskAll(host => host.Scan(request with { Range = rest, Limit = wanted }), cancellation);
            if (page.Add(slices))
            {
                (started, pauses) = (time.GetTimestamp(), 0);
            }
            else if (page.IsAtLostKeys)
            {
                return page.Wanted < limit ? page.Build() : throw Explain(Verdict.Lost);
            }
            else
            {
                await cluster.Refresh().WaitAsync(cancellation);
                await Pause(started, pauses++, cancellation);
            }
        }

        return page.Build();
    }

    /// <summary>Every entry of a range, page by page.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.Unavailable"/>; or <see cref="Refusal.Lost"/>, after the entries before a lost range.
    /// </exception>
    public async IAsyncEnumerable<Entry> ScanAll(KeyRange range, [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        for (Position? next = range.Start; next is { } start;)
        {
            (var entries, next) = await Scan(range with { Start = start }, StoreLimits.MaxPage, cancellation);
            foreach (var entry in entries)
            {
                yield return entry;
            }
        }
    }

    /// <summary>Asks every host once. A host that does not answer leaves the status unsettled.</summary>
    /// <exception cref="OperationCanceledException">The wait was cancelled.</exception>
    public async Task<StoreStatus> Status(CancellationToken cancellation = default)
    {
        await cluster.Refresh().WaitAsync(cancellation);
        var (reports, asked) = await cluster.AskAll(host => host.Status(), cancellation, LongestStatus);
        return StoreStatus.Of(asked.Count, reports);
    }

    /// <summary>How many keys lie in each range. Keys that are changing hosts may be missed, or counted twice.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.Unavailable"/> if not every silo answered by the deadline.</exception>
    public async Task<long[]> Count(KeyRange[] ranges, CancellationToken cancellation = default)
    {
        for (var (started, pauses) = (time.GetTimestamp(), 0); ; await Pause(started, pauses++, cancellation))
        {
            await cluster.Refresh().WaitAsync(cancellation);
            var (counts, asked) = await cluster.AskAll(host => host.Count(ranges), cancellation);
            if (asked.Count > 0 && counts.Length == asked.Count)
            {
                return [.. ranges.Select((_, index) => counts.Sum(host => host[index]))];
            }
        }
    }
}
