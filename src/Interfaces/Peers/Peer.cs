using System.Runtime.CompilerServices;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A process's membership of an overlay. With a lease it renews in the background, and joins again if its node was crashed while
/// the process lives. Its streams then carry on. Disposing it leaves the overlay.
/// </summary>
public sealed class Peer : IAsyncDisposable
{
    private static readonly TimeSpan LongestLeave = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan LongestRenewalPause = TimeSpan.FromSeconds(10);

    private readonly Overlay overlay;
    private readonly Change join;
    private readonly CancellationTokenSource leaving = new();
    private readonly Task renewals;

    internal Peer(Overlay overlay, Change join)
    {
        (this.overlay, this.join) = (overlay, join);
        renewals = join.Profile?.Lease is { } lease ? Task.Run(() => KeepRenewing(lease)) : Task.CompletedTask;
    }

    /// <summary>The id that this process joined with, which its neighbours see.</summary>
    public string Id => join.Node;

    /// <inheritdoc cref="PeerService.Watch"/>
    public async IAsyncEnumerable<NeighborUpdate> Watch([EnumeratorCancellation] CancellationToken cancellation = default)
    {
        IReadOnlyList<PeerInfo> known = [];
        await foreach (var (update, _) in AcrossLives(
            overlay.Peers.Watch(Id, cancellation), () => Task.FromResult(overlay.Peers.Watch(Id, cancellation))))
        {
            yield return new NeighborUpdate(update.Neighbors, [.. update.Neighbors.Except(known)], [.. known.Except(update.Neighbors)]);
            known = update.Neighbors;
        }
    }

    /// <inheritdoc cref="PeerService.Listen"/>
    public async Task<IAsyncEnumerable<Delivery>> Listen(CancellationToken cancellation = default) =>
        AcrossLives(await overlay.Peers.Listen(Id, cancellation), () => overlay.Peers.Listen(Id, cancellation))
            .Select(next => next.Item with { AfterGap = next.Item.AfterGap || next.Rejoined });

    /// <inheritdoc cref="PeerService.Broadcast"/>
    public Task<int> Broadcast(byte[] payload, CancellationToken cancellation = default) =>
        overlay.Peers.Broadcast(Id, payload, cancellation);

    /// <inheritdoc cref="PeerService.Sample"/>
    public Task<IReadOnlyList<PeerInfo>> Sample(int count = 1, int? steps = null, CancellationToken cancellation = default) =>
        overlay.Peers.Sample(Id, count, steps, cancellation);

    /// <summary>Leaves the overlay. It gives up in silence after ten seconds, and the lease then removes the node.</summary>
    public async ValueTask DisposeAsync()
    {
        if (!leaving.IsCancellationRequested)
        {
            await leaving.CancelAsync();
            await renewals.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

            // If the cluster cannot be told, the lease sees to it.
            using var limit = new CancellationTokenSource(LongestLeave);
            await overlay.Leave(Id, limit.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task KeepRenewing(TimeSpan lease)
    {
        using var timer = new PeriodicTimer(lease / 3 < LongestRenewalPause ? lease / 3 : LongestRenewalPause);
        while (await timer.WaitForNextTickAsync(leaving.Token))
        {
            try
            {
                await overlay.Peers.Renew(Id, leaving.Token);
            }
            catch (OverlayException refusal)
            {
                await (refusal.Refusal == Refusal.NotFound ? Rejoin() : Task.CompletedTask)
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
    }

    /// <returns>
    /// Whether the node is a member again. It is not if the peer has no lease, has left, or the overlay has been dropped.
    /// </returns>
    private async Task<bool> Rejoin()
    {
        if (join.Profile?.Lease is null || leaving.IsCancellationRequested)
        {
            return false;
        }

        try
        {
            await overlay.Apply([join], leaving.Token);
            return true;
        }
        catch (OverlayException refusal) when (refusal.Refusal is Refusal.Duplicate or Refusal.NotFound)
        {
            return refusal.Refusal == Refusal.Duplicate;
        }
    }

    private async IAsyncEnumerable<(T Item, bool Rejoined)> AcrossLives<T>(
        IAsyncEnumerable<T> stream, Func<Task<IAsyncEnumerable<T>>> reopen)
    {
        for (var rejoined = false; ; (stream, rejoined) = (await reopen(), true))
        {
            await using var items = stream.GetAsyncEnumerator();
            for (; await Next(items); rejoined = false)
            {
                yield return (items.Current, rejoined);
            }

            if (leaving.IsCancellationRequested)
            {
                yield break;
            }
        }
    }

    private async Task<bool> Next<T>(IAsyncEnumerator<T> items)
    {
        try
        {
            return await items.MoveNextAsync();
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.NotFound)
        {
            if (await Rejoin() || leaving.IsCancellationRequested)
            {
                return false;
            }

            throw;
        }
    }
}
