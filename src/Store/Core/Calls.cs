using System.Runtime.CompilerServices;

namespace OrleansOverlay.Protocols.Store;

/// <summary>Waiting on calls that may throw anything or never end, without the cost of exceptions.</summary>
internal static class Calls
{
    /// <summary>How long to wait for a call to another host before it is sent again: from half a second up to four.</summary>
    public static TimeSpan Patience(int failures) => TimeSpan.FromMilliseconds(500 << Math.Min(failures, 3));

    /// <summary>How long to pause before another attempt: from 10 ms up to 320 ms.</summary>
    public static TimeSpan Pause(int failures) => TimeSpan.FromMilliseconds(10 << Math.Min(failures, 5));

    /// <summary>Turns a call that throws at once into one that has failed.</summary>
    public static Task<T> Start<T>(Func<Task<T>> call) => Start(call, static start => start());

    /// <summary>The same, without a closure.</summary>
    public static Task<T> Start<TState, T>(TState state, Func<TState, Task<T>> call)
    {
        try
        {
            return call(state);
        }
        catch (Exception error)
        {
            return Task.FromException<T>(error);
        }
    }

    /// <summary>Ends when the call does, or the time is up. The caller then looks at the call.</summary>
    public static ConfiguredTaskAwaitable Within(
        this Task call, TimeSpan patience, TimeProvider time, CancellationToken cancellation = default) =>
        call.WaitAsync(patience, time, cancellation).Quietly();

    public static long UnixMilliseconds(this TimeProvider time) => time.GetUtcNow().ToUnixTimeMilliseconds();

    /// <summary>Bounded, so that a clock that is far ahead does not use up the versions.</summary>
    public static long UnixMicroseconds(this TimeProvider time) => Math.Min(time.UnixMilliseconds() * 1000, StoreLimits.MaxVersion / 2);

    public static ConfiguredTaskAwaitable Quietly(this Task task) =>
        task.ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
}
