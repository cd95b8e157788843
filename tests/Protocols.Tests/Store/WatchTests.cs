using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class WatchTests
{
    private static CancellationToken Never => CancellationToken.None;

    [Theory]
    [InlineData("dex", "a/")]
    [InlineData("skip-graph", "a/")]
    [InlineData("skip-graph", "a\ud7ff")]
    [InlineData("skip-graph", "🗝")]
    public Task A_watch_tells_the_present_state_and_then_changes_with_rising_versions(string kind, string prefix) => Run(kind, async keys =>
    {
        var (old, fresh) = ($"{prefix}old", $"{prefix}\uffff");
        var first = await keys.Put(old, [1], null, Never);
        await Task.WhenAll(((string[])["a", "a0", "b", "\ue000"]).Select(other => keys.Put(other, [], null, Never).AsTask()));
        await using var watch = keys.WatchPrefix(prefix, Never).GetAsyncEnumerator(Never);
        Assert.Equal((KeyEventKind.Put, old, first.Version), await Next(watch));
        Assert.Equal((KeyEventKind.Ready, "", 0), await Next(watch));

        await keys.Delete(old, null, Never);
        var deleted = await Next(watch);
        var back = await keys.Put(old, [2], null, Never);
        Assert.Equal((KeyEventKind.Put, old, back.Version), await Next(watch));
        Assert.True(deleted.Kind == KeyEventKind.Delete && first.Version < deleted.Version && deleted.Version < back.Version);

        await keys.Put("a", [3], null, Never);
        var added = await keys.Put(fresh, [4], null, Never);
        Assert.Equal((KeyEventKind.Put, fresh, added.Version), await Next(watch));
        Assert.Equal(
            [old, fresh], await keys.ScanPrefix(prefix, Never).Select(entry => entry.Key).Order(StringComparer.Ordinal).ToListAsync(Never));
    });

    [Fact]
    public Task A_watcher_that_falls_behind_the_feed_holds_up_no_writer_and_skips_to_the_latest_state() => Run("dex", async keys =>
    {
        await keys.Put("w/gone", [], null, Never);
        await using var watch = keys.WatchPrefix("w/", Never).GetAsyncEnumerator(Never);
        await using var single = keys.Watch("w/kept", Never).GetAsyncEnumerator(Never);
        _ = (await Next(watch), await Next(watch), await Next(single));

        await keys.Delete("w/gone", null, Never);
        await keys.Put("w/kept", [1], null, Never);
        var last = await keys.Put("w/kept", [2], null, Never);

        // More than a feed holds, and more than one call of a scan passes over.
        await keys.PutMany(
            Enumerable.Range(0, 2 * ChangeFeed.Capacity + 9).Select(key => new KeyRecord($"{key}", [])).ToAsyncEnumerable(), Never);

        Assert.Equal((KeyEventKind.Delete, "w/gone"), await Next(watch) is var (kind, key, _) ? (kind, key) : default);
        Assert.Equal((KeyEventKind.Put, "w/kept", last.Version), await Next(watch));
        Assert.Equal((KeyEventKind.Put, "w/kept", last.Version), await Next(single));
    });

    private static async Task<(KeyEventKind Kind, string Key, long Version)> Next(IAsyncEnumerator<KeyEvent> watch)
    {
        Assert.True(await watch.MoveNextAsync().AsTask().WaitAsync(TimeSpan.FromMinutes(1), Never));
        return (watch.Current.Kind, watch.Current.Key, watch.Current.Version);
    }

    private static async Task Run(string kind, Func<StoreClient, Task> test)
    {
        var order = Blueprint.Parse(kind).CreateProtocol().SpaceKind;
        var spaces = await DirectStores.Start(1, order, new(long.MaxValue), TimeProvider.System, partitions: Partitioning.DefaultCount);
        await DirectStores.WithClient(spaces[0], test);
    }
}
