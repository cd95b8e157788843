using System.Diagnostics;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>A status that gauges report. A collector cannot wait for a call, so it is read ahead. It is thread-safe.</summary>
internal sealed class Reading<T>(Func<Task<T?>> read, ILogger log)
    where T : class
{
    /// <summary>Callers within this time of each other share one reading.</summary>
    private readonly TimeSpan freshness = TimeSpan.FromMilliseconds(200);

    /// <summary>A silo that has just died holds a reading up. The last one stands meanwhile.</summary>
    private readonly TimeSpan longestWait = TimeSpan.FromSeconds(1);

    private readonly Lock gate = new();
    private Task<T?> pending = Task.FromResult<T?>(null);
    private long taken;

    /// <summary>Null until the first has come, and after one that was refused.</summary>
    public T? Last { get; private set; }

    /// <summary>A fresh one, however long that takes.</summary>
    public Task<T?> Fresh()
    {
        lock (gate)
        {
            if (pending.IsCompleted && Stopwatch.GetElapsedTime(taken) > freshness)
            {
                pending = Task.Run(Take);
            }

            return pending;
        }
    }

    /// <summary>A fresh one if it comes soon, and otherwise the last.</summary>
    public async Task<T?> Refresh()
    {
        await ((Task)Fresh()).WaitAsync(longestWait).ConfigureAwait(
            ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        return Last;
    }

    private async Task<T?> Take()
    {
        try
        {
            Last = await read();
        }
        catch (OverlayException refusal)
        {
            Last = null;
            log.WillRetry("Reading an overlay's status", refusal);
        }

        taken = Stopwatch.GetTimestamp();
        return Last;
    }
}

internal static class Readings
{
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(2);

    /// <summary>Refreshes some readings every few seconds, while anyone listens to one of their gauges.</summary>
    public static void KeepFresh(this ISiloLifecycle silo, string name, Instrument gauge, Func<Task> refresh) =>
        silo.WhileRunning(name, async cancellation =>
        {
            using var timer = new PeriodicTimer(Period);
            while (await timer.WaitForNextTickAsync(cancellation))
            {
                if (gauge.Enabled)
                {
                    await refresh();
                }
            }
        });
}
