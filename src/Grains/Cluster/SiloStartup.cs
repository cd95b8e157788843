namespace OrleansOverlay.Grains;

/// <summary>
/// Brings a silo into the cluster: it waits for the store's leader to admit it, and starts the loops that run for as long as the silo is
/// active. A store that waits for other silos' data does not hold up the start: the silo runs, says whom it waits for, and is not ready.
/// </summary>
internal sealed class SiloStartup(LocalSilo silo, LocalStore store, Catalog catalog, MembershipFollower follower, TableGuard guard)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private static readonly TimeSpan LongestResignation = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource stopping = new();
    private bool wasRunning;

    // A silo has its overlays before the application's start-up tasks run.
    public void Participate(ISiloLifecycle observer)
    {
        var token = stopping.Token;
        catalog.Opened += overlay => Task.Run(overlay.Sequencer.Follow, token).Ignore();
        catalog.Closed += overlay => Task.Run(overlay.Close, token).Ignore();
        store.Changed += () =>
        {
            silo.IsStarted = true;
            if (wasRunning != store.IsRunning)
            {
                wasRunning = store.IsRunning;
                Task.Run(FollowAll, token).Ignore();
            }
        };
        observer.Subscribe(nameof(SiloStartup), ServiceLifecycleStage.BecomeActive, Start, Stop);
    }

    public void Dispose() => stopping.Dispose();

    private Task FollowAll() => Task.WhenAll(catalog.Overlays.Select(overlay => overlay.Sequencer.Follow()));

    private async Task Start(CancellationToken cancellation)
    {
        var token = stopping.Token;
        Task.Run(() => follower.Run(token), token).Ignore();
        await store.Heard.WaitAsync(cancellation);

        // Of two silos that join at the same moment, the later to become active sees the other only now.
        await silo.View.CheckCompatible(cancellation);
        Task.Run(() => guard.Watch(token), token).Ignore();
        Task.Run(() => DroppedRecords.Sweep(silo, token), token).Ignore();
    }

    // A sequencer that went on would keep its requests open for minutes, and Orleans waits for them before it stops.
    private async Task Stop(CancellationToken cancellation)
    {
        silo.HasLeft = true;
        await FollowAll().WaitAsync(LongestResignation, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await stopping.CancelAsync();
    }
}
