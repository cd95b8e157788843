namespace OrleansOverlay.Silo;

/// <summary>
/// Ends a silo that Orleans has given up, as after an eviction, with one line and an exit code. Orleans' own handler
/// aborts the process, and a container's first process is not ended by a signal that it sends to itself.
/// </summary>
internal sealed class PlainExit(IServiceProvider services) : IFatalErrorHandler
{
    private const int Unreachable = 3;

    /// <summary>Time for the log to be written out, and for callers to hear why the silo refuses them.</summary>
    private static readonly TimeSpan LastWords = TimeSpan.FromSeconds(2);

    private int isEnding;

    public bool IsUnexpected(Exception exception) => true;

    public void OnFatalException(object? sender = null, string? context = null, Exception? exception = null)
    {
        if (Interlocked.Exchange(ref isEnding, 1) == 1)
        {
            return;
        }

        // Orleans has already logged its whole view of the membership.
        var reason = exception is null
            ? "the cluster has declared this silo dead; start it again, and it joins as a new one"
            : $"Orleans has failed in {context}: {exception}";
        services.GetService<LocalSilo>()?.Halted = reason;

        // An orderly stop would wait for silos that no longer answer this one.
        new Thread(() =>
        {
            Thread.Sleep(LastWords);
            Console.Error.WriteLine($"overlay: {reason}");
            Environment.Exit(Unreachable);
        }).Start();
    }
}
