using System.Diagnostics;
using System.Text;

namespace OrleansOverlay.Cluster.Tests;

[Collection(nameof(FailingCluster))]
[Trait("Size", "Sweep")]
public sealed class ExpiryAndWatchTests(FailingCluster failing)
{
    private readonly TestCluster cluster = failing.Cluster;

    [Fact]
    public async Task A_hundred_thousand_keys_with_one_deadline_go_without_a_read_through_a_kill()
    {
        const int Keys = 100_000;
        var silos = await failing.Reset(silos: 4);
        var overlay = await cluster.Create(40);

        // Loading once tells how far off a deadline must be for a second load to end before it.
        var clock = Stopwatch.StartNew();
        await Load(null);
        var deadline = DateTimeOffset.UtcNow + (1.5 * clock.Elapsed) + TimeSpan.FromSeconds(2);
        await Load(deadline);
        await Until("the deadline is near", () => DateTimeOffset.UtcNow > deadline - TimeSpan.FromSeconds(0.5));
        var before = await overlay.Keys.Status(Token);
        Assert.True(before.Keys == Keys || DateTimeOffset.UtcNow >= deadline, "keys went early");

        await cluster.Kill(silos[1]);
        await Until("no silo keeps any", async () =>
            await overlay.Keys.Status(Token) is { Hosts.Length: 3 } status && status.Hosts.All(host => host.Stored.Keys == 0));
        TestContext.Current.SendDiagnosticMessage(
            $"all were gone {(DateTimeOffset.UtcNow - deadline).TotalSeconds:0.0} s after the deadline");
        Assert.Empty(await overlay.Keys.ScanAll(KeyRange.All, Token).ToListAsync(Token));

        Task Load(DateTimeOffset? expires) => overlay.Keys.PutMany(
            Enumerable.Range(0, Keys).Select(key => new KeyRecord($"k{key}", [1], expires)).ToAsyncEnumerable(), Token);
    }

    [Fact]
    public async Task A_thousand_watchers_each_end_on_every_keys_last_value_through_a_kill_and_a_drain()
    {
        const int Watchers = 1000, Keys = 20;
        var silos = await failing.Reset(silos: 4);
        var overlay = await cluster.Create(40);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(Token);
        var (seen, ready, rounds) = (new string?[Watchers, Keys], 0, 0);
        var watches = Enumerable.Range(0, Watchers).Select(watcher => Task.Run(() => Watch(watcher))).ToList();
        await Until("all are ready", () => Volatile.Read(ref ready) == Watchers || watches.Exists(watch => watch.IsCompleted));

        await WriteDuring(Task.CompletedTask);
        await WriteDuring(cluster.Kill(silos[0]).ContinueWith(_ => overlay.Healed(silos: 3), TaskScheduler.Default).Unwrap());
        await WriteDuring(cluster.Client.Link.GateOf(silos[1].Id).Shutdown(drain: true)
            .ContinueWith(_ => overlay.Healed(silos: 2), TaskScheduler.Default).Unwrap());

        await Until("every watcher has every last value", () => watches.Exists(watch => watch.IsCompleted)
            || Enumerable.Range(0, Watchers * Keys)
                .All(cell => Volatile.Read(ref seen[cell / Keys, cell % Keys]) == ValueOf(cell % Keys, rounds)));
        await Task.WhenAll(watches.Where(watch => watch.IsCompleted));
        await stop.CancelAsync();

        static string? ValueOf(int key, int round) => (key + round) % 5 == 0 ? null : $"{round}";

        // The last round is under way when the fault's repair ends, so no later write makes up for one that a watcher has missed.
        async Task WriteDuring(Task fault)
        {
            do
            {
                rounds++;
                await Task.WhenAll(Enumerable.Range(0, Keys).Select(async key => await (ValueOf(key, rounds) is { } text
                    ? overlay.Keys.PutString($"w/{key}", text, cancellation: Token)
                    : overlay.Keys.Delete($"w/{key}", cancellation: Token))));
            }
            while (await Task.WhenAny(fault, Task.Delay(1000, Token)) != fault);

            await fault;
        }

        async Task Watch(int watcher)
        {
            var versions = new long[Keys];
            await foreach (var change in overlay.Keys.WatchPrefix("w/", stop.Token))
            {
                if (change.Kind == KeyEventKind.Ready)
                {
                    Interlocked.Increment(ref ready);
                    continue;
                }

                var key = int.Parse(change.Key[2..], provider: null);
                Assert.True(change.Version > versions[key], $"watcher {watcher} saw {change.Key} go back");
                versions[key] = change.Version;
                Volatile.Write(ref seen[watcher, key], change.Value is null ? null : Encoding.UTF8.GetString(change.Value));
            }
        }
    }
}
