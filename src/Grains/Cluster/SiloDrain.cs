using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace OrleansOverlay.Grains;

/// <summary>Moves a silo's nodes and copies away before anything else of it stops.</summary>
internal sealed class SiloDrain(
    LocalSilo silo, Catalog catalog, OverlayClient client, IHostApplicationLifetime lifetime, IOptions<HostOptions> host,
    ILogger<SiloDrain> log)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    public const int Stage = ServiceLifecycleStage.Last - 1;

    public static readonly TimeSpan Longest = TimeSpan.FromMinutes(5);

    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(200);

    /// <summary>Cuts the drain short, also one that has begun.</summary>
    private readonly CancellationTokenSource cutShort = new();
    private string? fault;

    /// <summary>Why the silo is leaving, if nobody asked it to.</summary>
    public string? Fault => fault;

    /// <summary>Whether the other silos have been told that this one leaves in good order. After a fault they take it for dead.</summary>
    public bool HasBegunToLeaveStore { get; private set; }

    /// <summary>Orleans deactivates no grain once the host's time for stopping is up, so a drain leaves it half.</summary>
    private TimeSpan Allowed => host.Value.ShutdownTimeout / 2 is var half && half >= TimeSpan.Zero && half < Longest ? half : Longest;

    public void Participate(ISiloLifecycle observer) => observer.Subscribe(nameof(SiloDrain), Stage, _ => Task.CompletedTask, Stop);

    /// <summary>Stops this silo's process, and returns before it has.</summary>
    /// <param name="drainFor">The longest that the drain may take from now; zero for none.</param>
    public void Leave(TimeSpan drainFor)
    {
        if (drainFor == TimeSpan.Zero)
        {
            cutShort.Cancel();
        }

        cutShort.CancelAfter(drainFor);
        Task.Run(lifetime.StopApplication).Ignore();
    }

    /// <summary>Leaves because of a fault.</summary>
    /// <returns>False if the silo is leaving for one already, which then stands.</returns>
    public bool Fail(string reason, TimeSpan drainFor)
    {
        var isFirst = Interlocked.CompareExchange(ref fault, reason, null) is null;
        if (isFirst)
        {
            Leave(drainFor);
        }

        return isFirst;
    }

    public void Dispose() => cutShort.Dispose();

    private async Task Stop(CancellationToken cancellation)
    {
        silo.IsDraining = true;
        if (!silo.IsStarted || silo.Halted is not null)
        {
            return;
        }

        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation, cutShort.Token);
        limit.CancelAfter(Allowed);
        var nodes = Task.CompletedTask;
        if (!cutShort.IsCancellationRequested)
        {
            log.Draining();
            nodes = Task.WhenAll(catalog.Overlays.Select(overlay => Drain(overlay, limit.Token)));
        }

        if (fault is null)
        {
            HasBegunToLeaveStore = true;
            using var last = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            last.CancelAfter(Allowed);
            await silo.Store.Run(store => store.Departure.Begin(limit.Token, last.Token));
        }

        await nodes;
    }

    private async Task Drain(LocalOverlay overlay, CancellationToken cancellation)
    {
        while (catalog.Find(overlay.Info.Id.Incarnation) is not null && silo.Membership.Find(silo.Id) is not null
            && silo.Store.IsRunning)
        {
            try
            {
                var relieved = client.Link.ToSequencer(
                    overlay.Info.Name, (gate, _) => gate.Relieve(overlay.Info.Id, silo.Describe()), changes: false, cancellation);

                // A sequencer that has not heard of a newcomer may find every silo draining, and then it moves nothing.
                if (await relieved.WaitAsync(cancellation) || await IsEveryoneDraining().WaitAsync(cancellation))
                {
                    return;
                }
            }
            catch (Exception error) when (cancellation.IsCancellationRequested)
            {
                log.DrainFailed(overlay.Info.Name, error);
                return;
            }
            catch (Exception error)
            {
                log.WillRetry("Draining", error);
            }

            await Task.Delay(RetryPause, CancellationToken.None);
        }
    }

    private async Task<bool> IsEveryoneDraining() =>
        (await Task.WhenAll(silo.Membership.Silos.Select(other => silo.Grains.GateOn(other.Address).Card())))
        .All(card => card.State == SiloState.Draining);
}
