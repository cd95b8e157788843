using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;

namespace OrleansOverlay.Grains;

/// <summary>Something beside the store's copies that a silo moves away before it stops.</summary>
internal interface IDrainable
{
    /// <summary>It ends, with no error, when it is cancelled.</summary>
    Task Drain(CancellationToken cancellation);
}

/// <summary>Moves a silo's nodes and copies away before anything else of it stops.</summary>
internal sealed class SiloDrain(
    LocalSilo silo, IEnumerable<IDrainable> drainables, IHostApplicationLifetime lifetime, IOptions<HostOptions> host,
    ILogger<SiloDrain> log)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    public const int Stage = ServiceLifecycleStage.Last - 1;

    public static readonly TimeSpan Longest = TimeSpan.FromMinutes(5);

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
            nodes = Task.WhenAll(drainables.Select(drainable => drainable.Drain(limit.Token)));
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
}
