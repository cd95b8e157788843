using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

/// <summary>Three copies under a clock that the test moves, and with no sweep until it says so.</summary>
public sealed class ExpiryTests
{
    private static readonly TimeSpan Ttl = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan Millisecond = TimeSpan.FromMilliseconds(1);

    private readonly SetClock clock = new();
    private readonly MemoryBudget budget = new(long.MaxValue);
    private KeySpace[] stores = [];

    private static CancellationToken Never => CancellationToken.None;

    [Theory]
    [InlineData("get")]
    [InlineData("batch")]
    [InlineData("scan")]
    [InlineData("prefix")]
    [InlineData("compare-and-set")]
    [InlineData("delete")]
    public Task Whatever_meets_an_overdue_key_first_deletes_it_on_every_copy(string way) => Run(async keys =>
    {
        var put = await keys.Put("k", [1], Ttl, null, Never);
        clock.Now += Ttl;
        Assert.Equal(Millisecond, (await keys.Get("k", Never))?.Ttl);

        clock.Now += Millisecond;
        Assert.True(way switch
        {
            "get" => await keys.Get("k", Never) is null,
            "batch" => await stores[0].ExecuteBatch([new(OperationKind.Get, "k")]) is [{ Verdict: Verdict.Absent }],
            "scan" => await keys.Scan(KeyRange.All, 10, Never) is { Entries: [], Next: null },
            "prefix" => !await keys.ScanPrefix("k", Never).AnyAsync(Never),
            "delete" => await keys.Delete("k", null, Never) is { Verdict: Verdict.Absent },
            _ => await keys.Put("k", [2], put.Version, Never) is { Verdict: Verdict.Mismatch, Version: 0 },
        });

        Assert.All(stores, store => Assert.Equal(0, store.Partitions[0].Replica.Footprint));
        Assert.Null(await keys.Get("k", Never));
    });

    [Fact]
    public Task A_put_replaces_the_deadline_and_a_sweep_frees_the_memory_without_a_read() => Run(async keys =>
    {
        await keys.PutMany(
            Enumerable.Range(0, 3000).Select(key => new KeyRecord($"{key}", [1], clock.Now + Ttl)).ToAsyncEnumerable(), Never);
        await keys.Put("0", [2], null, Never);
        await keys.PutString("1", "later", ttl: 2 * Ttl, cancellation: Never);

        clock.Now += Ttl;
        Assert.All(stores, store => Assert.Equal(3000, store.Partitions[0].Replica.Usage.Keys));
        clock.Ring();
        while (stores[0].Partitions[0].Replica.Usage.Keys > 2)
        {
            await Task.Yield();
        }

        Assert.Equal(
            3 * (StoreLimits.Footprint("0", [2]) + Replica.FootprintOf("1", new Stored(new byte[5], 0, ExpiresAt: 1))), budget.Used);
        Assert.Null((await keys.Get("0", Never))!.Value.Ttl);
        Assert.Equal(("later", Ttl + Millisecond), await keys.GetString("1", Never) is { } text ? (text.Value, text.Ttl) : default);
    });

    [Fact]
    public Task Values_and_times_that_make_no_sense_are_refused() => Run(async keys =>
    {
        await keys.PutJson("point", new Point(1, 2), cancellation: Never);
        await keys.Put("bytes", [255], null, Never);
        Assert.Equal(new Point(1, 2), (await keys.GetJson<Point>("point", cancellation: Never))?.Value);
        Assert.Equal("""{"x":1,"y":2}""", (await keys.GetString("point", Never))?.Value);

        Func<Task>[] bad =
        [
            async () => await keys.Put("k", [], TimeSpan.Zero, null, Never),
            async () => await keys.Put("k", [], TimeSpan.MaxValue, null, Never),
            async () => await keys.PutString("k", "\ud800", cancellation: Never),
            async () => await keys.GetString("bytes", Never),
            async () => await keys.GetJson<int[]>("point", cancellation: Never),
        ];
        foreach (var call in bad)
        {
            Assert.Equal(Refusal.BadInput, (await Assert.ThrowsAsync<OverlayException>(call)).Refusal);
        }
    });

    private async Task Run(Func<StoreClient, Task> test)
    {
        stores = await DirectStores.Start(3, SpaceKind.Hashed, budget, clock);
        await DirectStores.WithClient(stores[0], test);
    }

    private sealed record Point(int X, int Y);

    private sealed class SetClock : TimeProvider
    {
        private readonly List<ITimer> timers = [];

        public DateTimeOffset Now { get; set; } = new(2030, 1, 1, 0, 0, 0, TimeSpan.Zero);

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => Now.Ticks;

        public override DateTimeOffset GetUtcNow() => Now;

        /// <summary>The store's long waits end only by <see cref="Ring"/>.</summary>
        public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
        {
            var timer = base.CreateTimer(callback, state, dueTime.TotalMilliseconds < 100 ? dueTime : Timeout.InfiniteTimeSpan, period);
            timers.Add(timer);
            return timer;
        }

        public void Ring() => timers.ToList().ForEach(timer => timer.Change(TimeSpan.Zero, Timeout.InfiniteTimeSpan));
    }
}
