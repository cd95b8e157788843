using System.Threading.Channels;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Sees a silo through its life: it follows Orleans' membership, passes each change on, and drains the silo before Orleans stops it.
/// </summary>
internal sealed class Steward(LocalSilo silo, Catalog catalog, CatalogSharing sharing, TableGuard guard, ILogger<Steward> log)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan LongestDrain = TimeSpan.FromMinutes(5);

    private readonly CancellationTokenSource stopping = new();
    private readonly TaskCompletionSource started = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Channel<bool> news = Channel.CreateBounded<bool>(
        new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    /// <summary>False when the whole cluster is stopping, and there is nowhere to move anything to.</summary>
    public bool DrainsOnStop { get; set; } = true;

    // Overlays work before the application's start-up tasks run, and the drain comes before anything else stops.
    public void Participate(ISiloLifecycle observer)
    {
        observer.Subscribe(nameof(Steward), ServiceLifecycleStage.BecomeActive, Start, _ => stopping.CancelAsync());
        observer.Subscribe(nameof(Drain), ServiceLifecycleStage.Last - 1, _ => Task.CompletedTask, Stop);
    }

    public void Dispose() => stopping.Dispose();

    private async Task Start(CancellationToken cancellation)
    {
        var token = stopping.Token;
        catalog.Opened += overlay => Task.Run(overlay.Sequencer.Follow, token).Ignore();
        catalog.Closed += overlay => Task.Run(overlay.Close, token).Ignore();
        Task.Run(() => FollowMembership(token), token).Ignore();
        Task.Run(() => ShareCatalog(token), token).Ignore();
        await started.Task.WaitAsync(cancellation);
        Task.Run(() => guard.Watch(token), token).Ignore();
    }

    private async Task Stop(CancellationToken cancellation)
    {
        silo.IsDraining = true;
        if (DrainsOnStop && silo.IsStarted && silo.Halted is null)
        {
            log.Draining();
            using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            limit.CancelAfter(LongestDrain);
            await Task.WhenAll(catalog.Overlays.Select(overlay => Drain(overlay, limit.Token)));
        }
    }

    private async Task Drain(LocalOverlay overlay, CancellationToken cancellation)
    {
        while (catalog.Find(overlay.Info.Id.Incarnation) is not null && silo.Membership.Find(silo.Id) is not null)
        {
            try
            {
                var sequencer = silo.Grains.Pinned<ISequencerGrain>(
                    silo.Membership.SequencerOf(overlay.Info.Name).Address, overlay.Info.Id);

                // A sequencer that has not heard of a newcomer may find every silo draining, and then its census moves nothing.
                if (await sequencer.Relieve(silo.Describe()).WaitAsync(cancellation) || await IsEveryoneDraining().WaitAsync(cancellation))
                {
                    return;
                }
            }
            catch (Exception error) when (cancellation.IsCancellationRequested)
            {
                log.DrainFailed(overlay.Info.Name, error.Message);
                return;
            }
            catch (Exception error)
            {
                log.WillRetry("Draining", error.Message);
            }

            await Task.Delay(RetryPause, CancellationToken.None);
        }
    }

    private async Task<bool> IsEveryoneDraining() =>
        (await Task.WhenAll(silo.Membership.Silos.Select(other => silo.Grains.GateOn(other.Address).Card())))
        .All(card => card.State == SiloState.Draining);

    private async Task FollowMembership(CancellationToken cancellation)
    {
        Membership? followed = null;
        await foreach (var _ in silo.Cluster.MembershipUpdates.WithCancellation(cancellation))
        {
            if (silo.Membership is var membership && membership != followed)
            {
                followed = membership;
                var names = string.Join(", ", membership.Silos.Select(member => member.Name));
                log.MembershipChanged(membership.Version, names);
                news.Writer.TryWrite(true);
                foreach (var overlay in catalog.Overlays)
                {
                    overlay.Forget(membership);
                    overlay.Sequencer.Follow().Ignore();
                }
            }
        }
    }

    private async Task ShareCatalog(CancellationToken cancellation)
    {
        await foreach (var _ in news.Reader.ReadAllAsync(cancellation))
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
            catch (Exception error)
            {
                log.WillRetry("Sharing the list of overlays", error.Message);
                await Task.Delay(RetryPause, cancellation);
                news.Writer.TryWrite(true);
            }
        }
    }
}
