using System.Diagnostics;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Bench;

/// <summary>A closed loop: each caller makes its next request when it has the answer to its last, and checks what it reads.</summary>
/// <param name="targets">Gives each caller, by its number, its way to the store.</param>
internal sealed class LoadGenerator(Records records, Func<int, ILoadTarget> targets)
{
    public const int MaxCallers = 4096;
    public const int MaxSeconds = 86_400;

    private static readonly TimeSpan PauseAfterError = TimeSpan.FromMilliseconds(10);

    public Records Records => records;

    /// <summary>Writes every key once. It stops at the first failure.</summary>
    public Task Load(int callers, CancellationToken cancellation) => ForEachKey(callers, async (caller, number) =>
    {
        var key = records.Key(number);
        records.Witness(number, (await targets(caller).Put(key, records.NewValue(key, Random.Shared))).Version);
    }, cancellation);

    /// <param name="act">Is given a caller's number and a key's.</param>
    public Task ForEachKey(int callers, Func<int, int, ValueTask> act, CancellationToken cancellation)
    {
        var (next, count) = (-1, records.Count);
        var options = new ParallelOptions { MaxDegreeOfParallelism = callers, CancellationToken = cancellation };
        return Parallel.ForAsync(0, callers, options, async (caller, failed) =>
        {
            while (Interlocked.Increment(ref next) is var number && number < count)
            {
                failed.ThrowIfCancellationRequested();
                await act(caller, number);
            }
        });
    }

    public Task<LoadResult> Run(Mix mix, int callers, TimeSpan length, CancellationToken cancellation) =>
        Run(mix, callers, Task.Delay(length, cancellation));

    /// <param name="until">When it ends, the requests under way are waited for and counted.</param>
    public async Task<LoadResult> Run(Mix mix, int callers, Task until)
    {
        var (result, started) = (new LoadResult(), Stopwatch.GetTimestamp());
        await Task.WhenAll(Enumerable.Range(0, callers).Select(caller => Task.Run(() => Call(targets(caller), mix, result, until))));
        result.Elapsed = Stopwatch.GetElapsedTime(started);
        await until;
        return result;
    }

    private async Task Call(ILoadTarget target, Mix mix, LoadResult result, Task until)
    {
        var (random, weights) = (new Random(), mix.Weights.Where(weight => weight.Value > 0).ToArray());
        var total = weights.Sum(weight => weight.Value);
        var lengths = mix is { Scans: true, ScanLengths: Distribution.Zipfian } ? new Zipfian(mix.LongestScan) : null;
        while (!until.IsCompleted)
        {
            var request = Draw(weights, total * random.NextDouble());
            var number = request == Request.Insert ? records.BeginInsert() : records.Choose(mix.Popularity, random);
            var key = records.Key(number);
            var value = request is Request.Read or Request.Scan ? null : records.NewValue(key, random);
            var (floor, started) = (records.VersionOf(number), Stopwatch.GetTimestamp());
            try
            {
                if (request is Request.Read or Request.ReadModifyWrite)
                {
                    Check(number, key, floor, await target.Get(key), result);
                }
                else if (request == Request.Scan)
                {
                    var length = 1 + (int)(lengths?.Next(random) ?? random.Next(mix.LongestScan));
                    Check(number, key, floor, (await target.Scan(key, records.End, length)).Entries, result);
                }

                if (value is not null)
                {
                    records.Witness(number, (await target.Put(key, value)).Version);
                }

                result.Record(request, Stopwatch.GetTimestamp() - started);
                if (request == Request.Insert)
                {
                    records.EndInsert(number);
                }
            }
            catch (OverlayException refusal)
            {
                result.NoteError(refusal.Message);
                await Task.Delay(PauseAfterError);
            }
        }
    }

    private static Request Draw(KeyValuePair<Request, double>[] weights, double point)
    {
        var index = 0;
        while (index < weights.Length - 1 && (point -= weights[index].Value) >= 0)
        {
            index++;
        }

        return weights[index].Key;
    }

    private void Check(int number, string key, long floor, Versioned? found, LoadResult result)
    {
        var fault = found is not { } read ? "was missing"
            : !records.IsValueOf(key, read.Value) ? "had a value that was never written to it"
            : read.Version < floor ? $"went back from version {floor} to {read.Version}"
            : null;
        if (fault is null)
        {
            records.Witness(number, found!.Value.Version);
        }
        else
        {
            result.NoteWrong($"'{key}' {fault}");
        }
    }

    private void Check(int number, string key, long floor, Entry[] page, LoadResult result)
    {
        Check(number, key, floor, page is [var first, ..] && first.Key == key ? new Versioned(first.Value, first.Version) : null, result);
        for (var i = 1; i < page.Length; i++)
        {
            if (page[i].Position <= page[i - 1].Position || !records.IsValueOf(page[i].Key, page[i].Value))
            {
                result.NoteWrong($"a scan from '{key}' had '{page[i].Key}' out of order, or with a wrong value");
                return;
            }
        }
    }
}
