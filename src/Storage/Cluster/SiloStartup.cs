namespace OrleansOverlay.Grains;

/// <summary>
/// Brings a silo into the cluster: it waits for the store's leader to admit it, and starts the loops that run for as long as the silo is
/// active. A store that waits for other silos' data does not hold up the start: the silo runs, says whom it waits for, and is not ready.
/// </summary>
internal sealed class SiloStartup(LocalSilo silo, LocalStore store, MembershipFollower follower, TableGuard guard)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    public const int Stage = ServiceLifecycleStage.BecomeActive;

    private readonly CancellationTokenSource stopping = new();

    // A silo has its spaces before the application's start-up tasks run.
    public void Participate(ISiloLifecycle observer)
    {
        store.Changed += () => silo.IsStarted = true;
        observer.Subscribe(nameof(SiloStartup), Stage, Start, _ => stopping.CancelAsync());
    }

    public void Dispose() => stopping.Dispose();

    private async Task Start(CancellationToken cancellation)
    {
        var token = stopping.Token;
        Task.Run(() => follower.Run(token), token).Ignore();
        await store.Heard.WaitAsync(cancellation);

        // Of two silos that join at the same moment, the later to become active sees the other only now.
        await silo.View.CheckCompatible(cancellation);
        Task.Run(() => guard.Watch(token), token).Ignore();
    }
}
