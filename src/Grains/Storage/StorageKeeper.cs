using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>Sets up a space's overlay, keeps this silo's share of its nodes, and sweeps up after dead writes.</summary>
internal sealed class StorageKeeper(StorageSpace space, LocalSilo silo, OverlayClient client, ILogger<StorageKeeper> log)
    : ILifecycleParticipant<ISiloLifecycle>, IDisposable
{
    private static readonly TimeSpan Round = TimeSpan.FromSeconds(2);

    private readonly string name = space.Name;
    private readonly CancellationTokenSource stopping = new();
    private readonly TaskCompletionSource ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private Overlay? overlay;

    public async ValueTask<StoreClient> Store(CancellationToken cancellation)
    {
        try
        {
            await ready.Task.WaitAsync(Retries.Patience, cancellation);
            return overlay!.Keys;
        }
        catch (TimeoutException)
        {
            throw new OverlayException(Refusal.Unavailable, $"the overlay '{name}' is not set up yet; try again");
        }
    }

    // The stage of the application's own start-up tasks, which may already call grains that have state.
    public void Participate(ISiloLifecycle observer) => observer.Subscribe(
        $"{nameof(StorageKeeper)} {name}",
        ServiceLifecycleStage.Active,
        cancellation =>
        {
            Task.Run(() => Keep(stopping.Token), stopping.Token).Ignore();
            Task.Run(() => Sweep(stopping.Token), stopping.Token).Ignore();
            return ready.Task.WaitAsync(cancellation);
        },
        _ => stopping.CancelAsync());

    public void Dispose() => stopping.Dispose();

    private async Task Keep(CancellationToken cancellation)
    {
        for (; !silo.IsDraining; await Task.Delay(Round, cancellation))
        {
            try
            {
                await TopUp(cancellation);
                ready.TrySetResult();
            }
            catch (OverlayException refusal)
            {
                log.WillRetry($"Keeping nodes in '{name}'", refusal);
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
                pending = overlay is not null && silo.Membership.IsSequencer(silo.Id, name)
                    ? await new LargeValues(overlay.Keys, TimeProvider.System).Sweep(pending, cancellation)
                    : [];
            }
            catch (OverlayException refusal)
            {
                log.WillRetry($"Sweeping '{name}'", refusal);
            }
        }
    }

    private async Task TopUp(CancellationToken cancellation)
    {
        if (overlay is null || silo.Catalog.Find(name)?.Info.Id != overlay.Info.Id)
        {
            var kind = Blueprint.Parse(space.IsOrdered ? "skip-graph" : "dex");
            overlay = await client.OpenOrCreate(name, kind, space.Copies, cancellation);
        }

        // An empty batch waits for the moves that give a new silo its share.
        var here = Array.Find((await overlay.Apply([], cancellation)).Silos, share => share.Id == silo.Id)
            ?? throw new OverlayException(Refusal.Unavailable, "the sequencer has not seen this silo yet");
        var joins = Enumerable.Range(0, Math.Max(0, space.NodesPerSilo - here.Nodes))
            .Select(_ => new Change(ChangeKind.Join, $"{Random.Shared.NextInt64():x16}", Host: silo.Id)).ToList();
        if (joins.Count > 0)
        {
            await overlay.Apply(joins, cancellation);
        }
    }
}
