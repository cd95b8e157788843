using System.Runtime.CompilerServices;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// A process's membership of an overlay. With a lease it renews in the background, and joins again if its node was crashed or the
/// overlay was made again. Its streams then carry on, and they wait for a cluster that is down. Disposing it leaves the overlay.
/// </summary>
/// <remarks>
/// It takes a node over only when it first joins. Once a later process has taken the node from it, each of its calls and streams fails
/// with <see cref="Refusal.WrongTicket"/>. So two live processes with one id never take turns.
/// </remarks>
public sealed class Peer : IAsyncDisposable
{
    private static readonly TimeSpan LongestLeave = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan LongestRenewalPause = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(250);

    private readonly Overlay overlay;
    private readonly NodeAccess node;
    private readonly CancellationTokenSource leaving = new();
    private readonly TaskCompletionSource replaced = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly Task renewals;
    private volatile Change join;

    internal Peer(Overlay overlay, Change join, string ticket)
    {
        (this.overlay, this.join, Ticket) = (overlay, join, ticket);
        node = new NodeAccess(overlay, join.Node, join.Profile!.Ticket);
        renewals = Lease is { } lease ? Task.Run(() => KeepRenewing(lease)) : Task.CompletedTask;
    }

    /// <summary>The id that this process joined with, which its neighbours see.</summary>
    public string Id => join.Node;

    /// <summary>What proves that this process owns the node, as the header <c>Overlay-Ticket</c> takes it. Keep it secret.</summary>
    public string Ticket { get; }

    /// <summary>Completes when a renewal or a stream finds that another process has taken the node over. This one should end.</summary>
    public Task Replaced => replaced.Task;

    private TimeSpan? Lease => join.Profile!.Lease;

    /// <inheritdoc cref="PeerService.Watch"/>
    public async IAsyncEnumerable<NeighborUpdate> Watch([EnumeratorCancellation] CancellationToken cancellation = default)
    {
        IReadOnlyList<PeerInfo>? known = null;
        await foreach (var (update, _) in AcrossLives(node.Watch(cancellation), () => node.Watch(cancellation), cancellation))
        {
            if (known is null || !known.SequenceEqual(update.Neighbors))
            {
                yield return NeighborUpdate.Between(known ?? [], update.Neighbors, update.Step);
                known = update.Neighbors;
            }
        }
    }

    /// <inheritdoc cref="PeerService.Listen"/>
    public async Task<IAsyncEnumerable<Delivery>> Listen(CancellationToken cancellation = default) =>
        AcrossLives(await node.Listen(cancellation), () => node.Deliveries(null, cancellation), cancellation)
            .Select(next => next.Item with { AfterGap = next.Item.AfterGap || next.Reopened });

    /// <inheritdoc cref="PeerService.Broadcast"/>
    public Task<int> Broadcast(byte[] payload, CancellationToken cancellation = default) => node.Broadcast(payload, cancellation);

    /// <inheritdoc cref="PeerService.Sample"/>
    public Task<IReadOnlyList<PeerInfo>> Sample(int count = 1, int? steps = null, CancellationToken cancellation = default) =>
        node.Sample(count, steps, cancellation);

    /// <inheritdoc cref="PeerService.SetMetadata"/>
    public async Task SetMetadata(IReadOnlyDictionary<string, string> metadata, CancellationToken cancellation = default)
    {
        var profile = NodeAccess.ProfileOf(metadata, lease: null);
        await node.Amend(profile, cancellation);
        join = join with { Profile = join.Profile! with { Metadata = profile.Metadata } };
    }

    /// <summary>
    /// Leaves the overlay, unless another process has taken the node over. It gives up in silence after ten seconds, and the lease then
    /// removes the node.
    /// </summary>
    public async ValueTask DisposeAsync()
    {
        if (!leaving.IsCancellationRequested)
        {
            await leaving.CancelAsync();
            await renewals.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

            using var limit = new CancellationTokenSource(LongestLeave);
            await node.Depart(ChangeKind.Leave, limit.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async Task KeepRenewing(TimeSpan lease)
    {
        using var timer = new PeriodicTimer(lease / 3 < LongestRenewalPause ? lease / 3 : LongestRenewalPause);
        while (await timer.WaitForNextTickAsync(leaving.Token) && !Replaced.IsCompleted)
        {
            try
            {
                await node.Renew(leaving.Token);
            }
            catch (OverlayException refusal)
            {
                await Mend(refusal.Refusal);
            }
        }
    }

    /// <summary>Acts on a refusal. Whatever fails here is met again by the next renewal.</summary>
    private async Task Mend(Refusal refusal)
    {
        if (refusal == Refusal.WrongTicket)
        {
            replaced.TrySetResult();
        }
        else if (refusal == Refusal.NotFound && Lease is not null && !Replaced.IsCompleted && !leaving.IsCancellationRequested)
        {
            await ((Task)overlay.Apply([join], leaving.Token)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async IAsyncEnumerable<(T Item, bool Reopened)> AcrossLives<T>(
        IAsyncEnumerable<T> stream, Func<IAsyncEnumerable<T>> reopen, [EnumeratorCancellation] CancellationToken cancellation)
    {
        for (var failures = 0; !leaving.IsCancellationRequested; failures++)
        {
            await using var items = stream.GetAsyncEnumerator(cancellation);
            for (; await Next(items); failures = 0)
            {
                yield return (items.Current, Reopened: failures > 0);
            }

            if (failures > 0)
            {
                await Task.Delay(RetryPause, cancellation);
            }

            stream = reopen();
        }
    }

    /// <returns>False if the stream has failed in a way that may pass, or the peer has left.</returns>
    private async Task<bool> Next<T>(IAsyncEnumerator<T> items)
    {
        try
        {
            return await items.MoveNextAsync();
        }
        catch (OverlayException refusal)
        {
            await Mend(refusal.Refusal);
            var mayPass = Lease is not null && !Replaced.IsCompleted
                && refusal.Refusal is Refusal.NotFound or Refusal.Unavailable or Refusal.OutcomeUnknown;
            if (mayPass || leaving.IsCancellationRequested)
            {
                return false;
            }

            throw;
        }
    }
}
