using System.Diagnostics;
using HdrHistogram;

namespace OrleansOverlay.Client.Bench;

/// <summary>What the callers of one run saw. They all write to it at once.</summary>
internal sealed class LoadResult
{
    private static readonly long Slowest = 600 * Stopwatch.Frequency;

    private readonly LongConcurrentHistogram[] latencies =
        Array.ConvertAll(Enum.GetValues<Request>(), _ => new LongConcurrentHistogram(1, Slowest, 3));

    private long errors;
    private long wrong;

    public TimeSpan Elapsed { get; set; }

    /// <summary>Requests that were refused, or whose outcome is unknown.</summary>
    public long Errors => errors;

    /// <summary>Reads that gave a damaged, stale or missing value.</summary>
    public long Wrong => wrong;

    public string? FirstError { get; private set; }

    public string? FirstWrong { get; private set; }

    public Latencies All => Summarize(latencies);

    public IEnumerable<(Request Request, Latencies Latencies)> Each => Enum.GetValues<Request>()
        .Select(request => (request, Latencies: Summarize(latencies[(int)request]))).Where(row => row.Latencies.Operations > 0);

    public void Record(Request request, long ticks) => latencies[(int)request].RecordValue(Math.Min(ticks, Slowest));

    public void NoteError(string message)
    {
        Interlocked.Increment(ref errors);
        FirstError ??= message;
    }

    public void NoteWrong(string message)
    {
        Interlocked.Increment(ref wrong);
        FirstWrong ??= message;
    }

    private Latencies Summarize(params LongConcurrentHistogram[] parts)
    {
        var sum = new LongHistogram(1, Slowest, 3);
        Array.ForEach(parts, sum.Add);
        return new(sum.TotalCount, Math.Round(sum.TotalCount / Elapsed.TotalSeconds, 1), At(50), At(90), At(99), At(99.9), At(100));

        double At(double percentile) =>
            sum.TotalCount == 0 ? 0 : Math.Round(1000.0 * sum.GetValueAtPercentile(percentile) / Stopwatch.Frequency, 4);
    }
}

internal sealed record Latencies(
    long Operations, double OpsPerSecond, double P50Ms, double P90Ms, double P99Ms, double P999Ms, double MaxMs);
