namespace OrleansOverlay.Grains;

/// <summary>
/// Starts the store before the silo's grains, and stops it after them. So a grain can read its state when it is activated, and write it
/// when it is deactivated, even if every silo is stopping.
/// </summary>
internal sealed class StoreLifecycle(LocalSilo silo, LocalStore store, SiloDrain drain, StoreReadiness readiness)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    /// <summary>How long a silo that has deactivated its grains waits for the others whose stops overlap with its own.</summary>
    private static readonly TimeSpan LongestGoodbye = TimeSpan.FromMinutes(1);

    private readonly CancellationTokenSource stopping = new();

    public void Participate(ISiloLifecycle observer)
    {
        readiness.Watch();
        store.Failed += reason =>
        {
            silo.Halted = reason;

            // A silo that is refused fails its start with the reason, which a stop would replace with a cancellation.
            if (!store.Heard.IsFaulted)
            {
                drain.Fail(reason, drainFor: TimeSpan.Zero);
            }
        };
        observer.Subscribe(nameof(StoreLifecycle), ServiceLifecycleStage.GrainDeactivation - 1, Start, Stop);
    }

    public void Dispose() => stopping.Dispose();

    // A silo that cannot take part reads nothing, and never becomes active.
    private async Task Start(CancellationToken cancellation)
    {
        await silo.View.CheckCompatible(cancellation);
        await store.Load();
        Task.Run(() => store.Follow(stopping.Token), cancellation).Ignore();
        Task.Run(() => new GarbageLimit(silo.Budget).Watch(stopping.Token), cancellation).Ignore();
    }

    private async Task Stop(CancellationToken cancellation)
    {
        if (drain.HasBegunToLeaveStore)
        {
            using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            limit.CancelAfter(LongestGoodbye);
            await store.Run(keys => keys.Departure.Finish(limit.Token));
        }

        store.Stop();
        await stopping.CancelAsync();
    }
}
