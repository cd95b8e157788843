namespace OrleansOverlay.Grains;

/// <summary>Tells this silo's overlays what happens beneath them: in the store, the membership and the connections.</summary>
internal sealed class OverlayLifecycle(
    OverlaySilo silo, LocalStore store, Catalog catalog, MembershipFollower follower, ResetMonitor resets)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private static readonly TimeSpan LongestResignation = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource stopping = new();
    private bool wasRunning;

    public void Participate(ISiloLifecycle observer)
    {
        var token = stopping.Token;
        catalog.Opened += overlay => Task.Run(overlay.Sequencer.Follow, token).Ignore();
        catalog.Closed += overlay => Task.Run(overlay.Close, token).Ignore();
        store.Changed += () =>
        {
            if (wasRunning != store.IsRunning)
            {
                wasRunning = store.IsRunning;
                Task.Run(FollowAll, token).Ignore();
            }
        };
        follower.Changed += Follow;
        resets.Reset += Interrupt;
        observer.Subscribe(nameof(OverlayLifecycle), SiloStartup.Stage, Start, Stop);
    }

    public void Dispose() => stopping.Dispose();

    private Task FollowAll() => Task.WhenAll(catalog.Overlays.Select(overlay => overlay.Sequencer.Follow()));

    private void Follow(Membership membership)
    {
        foreach (var overlay in catalog.Overlays)
        {
            overlay.Forget(membership);
            overlay.Sequencer.Follow().Ignore();
        }
    }

    /// <summary>A step under way may wait for a call that was on the connection, so it is undone and run again.</summary>
    private void Interrupt()
    {
        foreach (var overlay in catalog.Overlays.Where(overlay => silo.Membership.IsSequencer(silo.Id, overlay.Info.Name)))
        {
            overlay.Sequencer.Interrupt().Ignore();
        }
    }

    private Task Start(CancellationToken cancellation)
    {
        var token = stopping.Token;
        Task.Run(() => DroppedRecords.Sweep(silo, token), token).Ignore();
        return Task.CompletedTask;
    }

    // A sequencer that went on would keep its requests open for minutes, and Orleans waits for them before it stops.
    private async Task Stop(CancellationToken cancellation)
    {
        silo.HasLeft = true;
        await FollowAll().WaitAsync(LongestResignation, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await stopping.CancelAsync();
    }
}
