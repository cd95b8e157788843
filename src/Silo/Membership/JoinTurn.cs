using System.Diagnostics;

namespace OrleansOverlay.Silo;

/// <summary>
/// Lets the silos of a local cluster write themselves into the membership table one at a time. When two writes meet, Orleans has the
/// loser sleep for two to four seconds, which is longer than the rest of a start. A turn is an exclusive hold on a file.
/// </summary>
internal sealed class JoinTurn(string file) : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    /// <summary>The holder may be frozen, and going out of turn costs only time.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(2);

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(5);

    private FileStream? hold;

    /// <summary>In the first of these stages a silo writes that it is joining, and in the second that it is active.</summary>
    public void Participate(ISiloLifecycle observer)
    {
        foreach (var stage in (int[])[ServiceLifecycleStage.AfterRuntimeGrainServices, ServiceLifecycleStage.BecomeActive])
        {
            observer.Subscribe(nameof(JoinTurn), stage - 1, Take);
            observer.Subscribe(nameof(JoinTurn), stage + 1, _ =>
            {
                Dispose();
                return Task.CompletedTask;
            });
        }
    }

    public async Task Take(CancellationToken cancellation)
    {
        for (var waited = Stopwatch.StartNew(); hold is null && waited.Elapsed < LongestWait;)
        {
            try
            {
                hold = new FileStream(file, FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
            }
            catch (IOException)
            {
                await Task.Delay(Poll, cancellation);
            }
        }
    }

    public void Dispose() => Interlocked.Exchange(ref hold, null)?.Dispose();
}
