using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>Sets up a space with the copies that this silo's options ask for, and sweeps up after dead writes.</summary>
internal sealed class StorageKeeper(StorageSpace space, LocalSilo silo, LocalStore store, ILogger<StorageKeeper> log)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(200);

    private readonly CancellationTokenSource stopping = new();
    private volatile StoreClient? keys;

    /// <summary>A space that has been dropped is made again, and one that was restored from a dump is found under its name.</summary>
    public ValueTask<StoreClient> Store(CancellationToken cancellation) =>
        keys is { } open && store.Table?.Find(open.Space.Id) is not null ? new(open) : Open(cancellation);

    // The stage of the application's own start-up tasks, which may already call grains that have state.
    public void Participate(ISiloLifecycle observer) =>
        observer.Subscribe($"{nameof(StorageKeeper)} {space.Name}", ServiceLifecycleStage.Active, Start, _ => stopping.CancelAsync());

    public void Dispose() => stopping.Dispose();

    private async Task Start(CancellationToken cancellation)
    {
        var setUp = Task.Run(() => SetUp(stopping.Token), stopping.Token);
        Task.Run(() => Sweep(stopping.Token), stopping.Token).Ignore();

        // The host starts even if the store waits for other silos.
        while (!setUp.IsCompleted && store.IsRunning)
        {
            await setUp.Within(RetryPause, TimeProvider.System, cancellation);
            cancellation.ThrowIfCancellationRequested();
        }
    }

    private async ValueTask<StoreClient> Open(CancellationToken cancellation)
    {
        var kind = space.IsOrdered ? SpaceKind.Ordered : SpaceKind.Hashed;
        var found = await store.FindOrCreate(new SpaceInfo(Random.Shared.NextInt64(), space.Name, kind, space.Copies), cancellation);
        SpaceRules.CheckHasKeys(found);
        return keys is { } open && open.Space.Id == found.Id ? open : keys = store.Open(found);
    }

    /// <summary>The number of copies is applied once, so the silos that a deployment has yet to replace do not change it back.</summary>
    private async Task SetUp(CancellationToken cancellation)
    {
        for (; ; await Task.Delay(RetryPause, cancellation))
        {
            try
            {
                var found = (await Store(cancellation)).Space;
                if (found.Copies != space.Copies)
                {
                    await store.Amend(new AdjustSpace(found.Id, space.Copies), cancellation);
                }

                return;
            }
            catch (OverlayException refusal) when (refusal.Refusal != Refusal.BadInput)
            {
                log.WillRetry($"Setting up '{space.Name}'", refusal);
            }
        }
    }

    private async Task Sweep(CancellationToken cancellation)
    {
        for (HashSet<string> pending = []; ;)
        {
            await Task.Delay(LargeValues.SweepPeriod, cancellation);
            try
            {
                pending = keys is { } open && silo.View.ForStore.View.Leader == silo.Id
                    ? await new LargeValues(open, TimeProvider.System).Sweep(pending, cancellation)
                    : [];
            }
            catch (OverlayException refusal)
            {
                log.WillRetry($"Sweeping '{space.Name}'", refusal);
            }
        }
    }
}
