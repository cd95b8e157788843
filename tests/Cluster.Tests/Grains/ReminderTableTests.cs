using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging.Abstractions;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// The contract of <see cref="IReminderTable"/>. Each test has a table of its own in one silo's store.
/// </summary>
public sealed class ReminderTableTests(ReminderTableTests.Store store) : IClassFixture<ReminderTableTests.Store>
{
    private static readonly DateTime Start = new DateTime(2100, 1, 1, 0, 0, 0, DateTimeKind.Utc).AddTicks(1);

    [Theory]
    [InlineData("a/b\\#?:é", 3)]
    [InlineData("long", 3000)]
    public async Task A_reminder_is_read_as_written_and_removed_only_by_its_name_and_latest_ETag(
        string name, int keyLength)
    {
        var table = TableOn(await store.NewKeys());
        var grain = new GrainId(GrainType.Create("clock"), new IdSpan([.. Enumerable.Repeat((byte)0xfe, keyLength)]));
        var first = await table.UpsertRow(Reminder(grain, name), Token);
        var second = await table.UpsertRow(Reminder(grain, name), Token);
        await table.UpsertRow(Reminder(grain, "other"), Token);
        await table.UpsertRow(Reminder(Grain(1), name), Token);

        var read = await table.ReadRow(grain, name, Token);
        Assert.Equal(
            (grain, name, Start, TimeSpan.FromDays(1), second),
            (read!.GrainId, read.ReminderName, read.StartAt, read.Period, read.ETag));
        Assert.Equal(DateTimeKind.Utc, read.StartAt.Kind);
        Assert.Equal(
            [name, "other"], (await table.ReadRows(grain, Token)).Reminders.Select(row => row.ReminderName).Order());
        Assert.False(await table.RemoveRow(grain, name, first!, Token));
        Assert.False(await table.RemoveRow(grain, "absent", second!, Token));

        var removals =
            await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => table.RemoveRow(grain, name, second!, Token)));
        Assert.Single(removals, removed => removed);
        Assert.Null(await table.ReadRow(grain, name, Token));
    }

    [Theory]
    [InlineData("skip-graph")]
    [InlineData("dex")]
    public async Task A_range_leaves_its_beginning_out_takes_its_end_in_and_goes_round_the_ring(string kind)
    {
        var table = TableOn(await store.NewKeys(kind));
        var grains = Enumerable.Range(0, 100).Select(Grain).ToList();
        await Task.WhenAll(grains.Select(grain => table.UpsertRow(Reminder(grain, "tick"), Token)));
        var hashes = grains.Select(grain => grain.GetUniformHashCode()).Order().ToList();

        uint[] bounds = [0, hashes[0], hashes[30] - 1, hashes[30], hashes[^1], uint.MaxValue];
        foreach (var (begin, end) in bounds.SelectMany(begin => bounds.Select(end => (begin, end))))
        {
            var expected =
                hashes.Where(hash => begin < end ? hash > begin && hash <= end : hash > begin || hash <= end);
            var read = await table.ReadRows(begin, end, Token);
            Assert.Equal(expected, read.Reminders.Select(row => row.GrainId.GetUniformHashCode()).Order());
        }
    }

    [Fact]
    public async Task A_silo_reads_no_reminder_outside_its_range()
    {
        var keys = await store.NewKeys();
        await keys.PutString(ReminderRow.PrefixOf(100) + "damaged", "not JSON", cancellation: Token);
        await keys.PutString(ReminderRow.PrefixOf(201) + "damaged", "not JSON", cancellation: Token);

        Assert.Empty((await TableOn(keys).ReadRows(100, 200, Token)).Reminders);
        await Assert.ThrowsAsync<System.Text.Json.JsonException>(() => TableOn(keys).ReadRows(100, 201, Token));
    }

    [Fact]
    public async Task A_range_is_waited_for_until_the_store_answers_or_the_silo_stops()
    {
        var (keys, calls) = (await store.NewKeys(), 0);
        var table = new OverlayReminderTable(
            _ => ++calls <= 2 ? throw new OverlayException(Refusal.Unavailable, "waiting") : ValueTask.FromResult(keys),
            import: null,
            NullLogger<OverlayReminderTable>.Instance);
        using var stopping = new CancellationTokenSource();

        var given = table.ReadRows(1, 2, stopping.Token);
        await stopping.CancelAsync();

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => given);
        Assert.Empty((await table.ReadRows(1, 2, Token)).Reminders);
    }

    [Fact]
    public async Task The_previous_reminders_are_copied_once_and_one_that_was_removed_stays_removed()
    {
        var (previous, keys) = (TableOn(await store.NewKeys()), await store.NewKeys());
        var saved = await previous.UpsertRow(Reminder(Grain(1), "removed"), Token);
        await previous.UpsertRow(Reminder(Grain(2), "kept"), Token);
        Assert.True(await TableOn(keys, previous).RemoveRow(Grain(1), "removed", saved!, Token));

        // A silo that began its copy before the first one had ended.
        await keys.Delete("!imported", cancellation: Token);
        Assert.Equal(["kept"], await NamesIn(TableOn(keys, previous)));

        await previous.UpsertRow(Reminder(Grain(3), "late"), Token);
        Assert.Equal(["kept"], await NamesIn(TableOn(keys, previous)));
        Assert.Equal(["kept", "late", "removed"], await NamesIn(previous));
    }

    private static GrainId Grain(int number) => GrainId.Create("clock", $"{number}");

    private static ReminderEntry Reminder(GrainId grain, string name) =>
        new() { GrainId = grain, ReminderName = name, StartAt = Start, Period = TimeSpan.FromDays(1) };

    private static OverlayReminderTable TableOn(StoreClient keys, IReminderTable? previous = null) => new(
        _ => ValueTask.FromResult(keys),
        previous is null ? null : new ReminderImport(previous),
        NullLogger<OverlayReminderTable>.Instance);

    private static async Task<IEnumerable<string>> NamesIn(OverlayReminderTable table) =>
        (await table.ReadRows(0, 0, Token)).Reminders.Select(row => row.ReminderName).Order();

    public sealed class Store : IAsyncLifetime
    {
        private SiloHere silo = null!;

        public async ValueTask InitializeAsync() => silo = await SiloHere.Start(builder => builder.AddOverlay());

        public async Task<StoreClient> NewKeys(string kind = "skip-graph")
        {
            var overlay = await silo.Services.GetRequiredService<OverlayClient>().Create(
                $"{Guid.NewGuid():n}", Blueprint.Parse(kind));
            await overlay.Join("8");
            return overlay.Keys;
        }

        public ValueTask DisposeAsync() => silo.DisposeAsync();
    }
}
