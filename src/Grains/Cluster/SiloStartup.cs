using System.Threading.Channels;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Brings a silo into the cluster: it checks the others' protocol versions, learns the list of overlays, and starts the loops that
/// run for as long as the silo is active.
/// </summary>
internal sealed class SiloStartup(
    LocalSilo silo, Catalog catalog, CatalogSharing sharing, MembershipFollower follower, TableGuard guard, ILogger<SiloStartup> log)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan LongestResignation = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource stopping = new();
    private readonly TaskCompletionSource started = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Channel<bool> shareDue = Channel.CreateBounded<bool>(
        new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    // A silo that cannot take part never becomes active. One that can has its overlays before the application's start-up tasks run.
    public void Participate(ISiloLifecycle observer)
    {
        observer.Subscribe(nameof(Catalog), ServiceLifecycleStage.First, _ => catalog.Load());
        observer.Subscribe(nameof(ProtocolVersion), ServiceLifecycleStage.BecomeActive - 1, silo.View.CheckCompatible);
        observer.Subscribe(nameof(SiloStartup), ServiceLifecycleStage.BecomeActive, Start, Stop);
    }

    public void Dispose() => stopping.Dispose();

    private async Task Start(CancellationToken cancellation)
    {
        var token = stopping.Token;
        catalog.Opened += overlay => Task.Run(overlay.Sequencer.Follow, token).Ignore();
        catalog.Opened += overlay => Task.Run(overlay.StoreFeed.Wake, token).Ignore();
        catalog.Closed += overlay => Task.Run(overlay.Close, token).Ignore();
        follower.Changed += _ => shareDue.Writer.TryWrite(true);
        Task.Run(() => follower.Run(token), token).Ignore();
        Task.Run(() => ShareCatalog(token), token).Ignore();
        await started.Task.WaitAsync(cancellation);

        // Of two silos that join at the same moment, the later to become active sees the other only now.
        await silo.View.CheckCompatible(cancellation);
        Task.Run(() => guard.Watch(token), token).Ignore();
    }

    // A sequencer that went on would keep its requests open for minutes, and Orleans waits for them before it stops.
    private async Task Stop(CancellationToken cancellation)
    {
        silo.HasLeft = true;
        var resigned = Task.WhenAll(catalog.Overlays.Select(overlay => overlay.Sequencer.Follow()));
        await resigned.WaitAsync(LongestResignation, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await stopping.CancelAsync();
    }

    private async Task ShareCatalog(CancellationToken cancellation)
    {
        await foreach (var _ in shareDue.Reader.ReadAllAsync(cancellation))
        {
            try
            {
                var isActive = silo.Membership.Find(silo.Id) is not null;
                await sharing.Share();
                if (isActive)
                {
                    silo.IsStarted = true;
                    started.TrySetResult();
                }
            }
            catch (CatalogConflict conflict) when (!silo.IsStarted)
            {
                started.TrySetException(conflict);
            }
            catch (Exception error)
            {
                log.WillRetry("Sharing the list of overlays", error);
                await Task.Delay(RetryPause, cancellation);
                shareDue.Writer.TryWrite(true);
            }
        }
    }
}
