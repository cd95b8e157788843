using System.Collections.Concurrent;
using System.Text;
using OrleansOverlay.Lab.Faults;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// Concurrent reads, writes, deletes and compare-and-sets on a few busy keys, beside many that are written or deleted once and
/// then left alone. Every operation is recorded, and the whole history must be linearizable.
/// </summary>
internal sealed class Workload : IAsyncDisposable
{
    private const int BusyKeys = 16;
    private const int QuietKeys = 120;

    /// <summary>The callers leave the silos some of the machine.</summary>
    private static readonly TimeSpan Pace = TimeSpan.FromMilliseconds(15);

    private readonly int seed = Random.Shared.Next();
    private readonly CancellationTokenSource stop = new();
    private readonly List<Task> callers = [];
    private long writes;

    public History History { get; } = new();

    /// <summary>The operations that ended without an answer.</summary>
    public ConcurrentQueue<OverlayException> Failures { get; } = [];

    public static IEnumerable<string> AllKeys => Enumerable.Range(0, BusyKeys + QuietKeys).Select(KeyOf);

    /// <param name="ways">Two callers use each.</param>
    public static async Task<Workload> Start(params IReadOnlyList<Keys> ways)
    {
        var load = new Workload();
        await Task.WhenAll(AllKeys.Select(async (key, index) =>
        {
            await load.Put(ways[0], key, $"first {key}", null);
            await (index % 4 == 0 ? load.History.Delete(key, null, () => ways[0].Delete(key, null)) : Task.CompletedTask);
        }));
        load.callers.AddRange(ways.Concat(ways).Select((way, index) => Task.Run(() => load.Call(way, index))));
        await load.Advances();
        return load;
    }

    public static Task<Workload> Start(Overlay overlay) => Start(Keys.Of(overlay.Keys), Keys.Of(overlay.KeysAlongLinks()));

    /// <summary>Returns once some more writes have been acknowledged.</summary>
    public Task Advances(int by = 10)
    {
        var goal = Interlocked.Read(ref writes) + by;
        return Until("more writes are acknowledged", () => Interlocked.Read(ref writes) >= goal);
    }

    public Task<WriteResult> Put(Keys way, string key, string text, long? version)
    {
        var value = Encoding.UTF8.GetBytes(text);
        return History.Put(key, value, version, () => way.Put(key, value, version));
    }

    /// <returns>Whether the write was answered.</returns>
    public async Task<bool> TryPut(Keys way, string key, string text)
    {
        Task write = Put(way, key, text, null);
        await write.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        return write.IsCompletedSuccessfully;
    }

    /// <summary>Stops the callers, reads every key, and checks the history. A deleted key that is back fails that check.</summary>
    /// <param name="mayBeLost">Whether "lost" is a fair answer.</param>
    /// <returns>The keys that answered "lost".</returns>
    public async Task<string[]> Verify(Keys way, bool mayBeLost = false)
    {
        await stop.CancelAsync();
        await Task.WhenAll(callers);
        var lost = await Task.WhenAll(AllKeys.Select(async key =>
        {
            try
            {
                await History.Get(key, () => way.Get(key));
                return null;
            }
            catch (OverlayException refusal) when (mayBeLost && refusal.Refusal == Refusal.Lost)
            {
                return key;
            }
        }));
        var impossible = Linearizability.Check(History.Observations);
        Assert.True(impossible.Count == 0, $"seed {seed}: {string.Join('\n', impossible)}");
        Assert.True(mayBeLost || Failures.All(failure => failure.Refusal != Refusal.Lost), $"seed {seed}: a key answered 'lost'");
        return [.. lost.OfType<string>()];
    }

    public async ValueTask DisposeAsync()
    {
        await stop.CancelAsync();
        stop.Dispose();
    }

    private static string KeyOf(int number) => $"{(char)('a' + (number % 26))}{number}";

    private async Task Call(Keys way, int caller)
    {
        var (random, stopping) = (new Random(seed + caller), stop.Token);
        for (var number = 0; !stopping.IsCancellationRequested; number++, await Task.Delay(Pace))
        {
            var (key, text) = (KeyOf(random.Next(BusyKeys)), $"{caller}.{number}");
            try
            {
                var seen = (await History.Get(key, () => way.Get(key)))?.Version ?? 0;
                var result = await (random.Next(5) switch
                {
                    0 => History.Delete(key, null, () => way.Delete(key, null)),
                    1 or 2 => Put(way, key, text, seen),
                    _ => Put(way, key, text, null),
                });
                Interlocked.Add(ref writes, result.Applied ? 1 : 0);
            }
            catch (OverlayException refusal)
            {
                Failures.Enqueue(refusal);
            }
        }
    }
}
