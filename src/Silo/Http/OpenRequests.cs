using System.Diagnostics;

namespace OrleansOverlay.Silo;

/// <summary>
/// A silo serves HTTP all through its drain. After that, new requests are refused, and those under way get a moment to end before
/// Orleans stops beneath them.
/// </summary>
internal sealed class OpenRequests(LocalSilo silo) : ILifecycleParticipant<ISiloLifecycle>
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(10);

    private int open;
    private volatile bool isClosed;

    public void Participate(ISiloLifecycle observer) =>
        observer.Subscribe(nameof(OpenRequests), SiloDrain.Stage - 1, _ => Task.CompletedTask, Close);

    public async Task Admit(HttpContext context, RequestDelegate next)
    {
        Interlocked.Increment(ref open);
        try
        {
            if (isClosed)
            {
                throw new OverlayException(Refusal.Unavailable, $"{silo.Name} is stopping");
            }

            await next(context);
        }
        finally
        {
            Interlocked.Decrement(ref open);
        }
    }

    private async Task Close(CancellationToken cancellation)
    {
        isClosed = true;
        for (var waited = Stopwatch.StartNew(); Volatile.Read(ref open) > 0 && waited.Elapsed < LongestWait;)
        {
            await Task.Delay(Poll, CancellationToken.None);
        }
    }
}
