using System.Runtime.CompilerServices;

namespace OrleansOverlay.Protocols.Store;

// The calls that pick keys by their text.
public sealed partial class StoreClient
{
    /// <summary>
    /// A key's value if it has one, then <see cref="KeyEventKind.Ready"/>, and then its changes, with rising versions. A watcher that
    /// falls behind skips to the latest state, and never misses that, whichever silos die. It ends when it is cancelled or disposed.
    /// If the overlay is dropped and made again, the key is told as deleted, and its versions start afresh.
    /// </summary>
    /// <exception cref="OverlayException">
    /// As for <see cref="Get"/>, but once it is ready it bears with an unavailable cluster, or a dropped overlay, for two minutes.
    /// </exception>
    public IAsyncEnumerable<KeyEvent> Watch(string key, CancellationToken cancellation = default)
    {
        StoreLimits.Check(key);
        return Watch(new KeyFilter(key, IsPrefix: false), cancellation);
    }

    /// <summary>
    /// As <see cref="Watch(string, CancellationToken)"/>, for every key that starts with a prefix, which may be empty. Events of
    /// different keys come in no particular order. The watcher keeps each present key and its version in memory.
    /// </summary>
    /// <exception cref="OverlayException">As for <see cref="Watch(string, CancellationToken)"/>.</exception>
    public IAsyncEnumerable<KeyEvent> WatchPrefix(string prefix, CancellationToken cancellation = default)
    {
        CheckPrefix(prefix);
        return Watch(new KeyFilter(prefix, IsPrefix: true), cancellation);
    }

    /// <summary>Every entry whose key starts with a prefix, in position order. On a hashed kind, silos look at all keys.</summary>
    /// <exception cref="OverlayException">As for <see cref="Scan(KeyRange, int, CancellationToken)"/>.</exception>
    public async IAsyncEnumerable<Entry> ScanPrefix(string prefix, [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        CheckPrefix(prefix);
        var range = RangeOf(prefix);
        for (Position? next = range.Start; next is { } start;)
        {
            (var entries, next) =
                await Scan(new ScanRequest(range with { Start = start }, prefix, StoreLimits.MaxPage, null), cancellation);
            foreach (var entry in entries)
            {
                yield return entry;
            }
        }
    }

    /// <summary>A range that holds every key with a prefix.</summary>
    internal KeyRange RangeOf(string prefix)
    {
        if (space.Kind != SpaceKind.Ordered)
        {
            return KeyRange.All;
        }

        // The end must be valid Unicode to travel, so it is never made from a surrogate or the letter before them.
        var last = prefix.AsSpan().LastIndexOfAnyInRange('\0', '\ud7fe');
        return new KeyRange(Position.Ordered(prefix), last < 0 ? null : Position.Ordered(prefix[..last] + (char)(prefix[last] + 1)));
    }

    private static void CheckPrefix(string prefix) => StoreLimits.Check(prefix == "" ? "any" : prefix);

    // Each enumeration is a watch of its own.
    private async IAsyncEnumerable<KeyEvent> Watch(KeyFilter filter, [EnumeratorCancellation] CancellationToken cancellation)
    {
        using var watcher = new Watcher(this, cluster, time, filter, options.Budget);
        await foreach (var change in watcher.Events(cancellation))
        {
            yield return change;
        }
    }
}
