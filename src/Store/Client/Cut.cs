using System.Runtime.CompilerServices;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// The state of some spaces at one instant, which the silos hold until it is disposed. <see cref="Cuts"/> says why it is one.
/// </summary>
internal sealed class Cut(ClusterView cluster, IReadOnlyList<HostId> hosts, long id, long[] spaces) : IAsyncDisposable
{
    /// <returns>False if the silos did not serve every partition under one table meanwhile. They have then let go of it.</returns>
    public async Task<bool> TryTake(CancellationToken cancellation)
    {
        var isTaken = false;
        try
        {
            if (await AskAll(new PauseWrites(id), cancellation) is { } paused
                && await AskAll(new TakeCut(id, spaces), cancellation) is { } cuts)
            {
                if (Array.Exists(cuts, cut => Array.Exists(cut.Shares, share => share.HasLostKeys)))
                {
                    throw new OverlayException(Refusal.Lost, "every copy of some keys is gone; accept the loss, and dump the rest");
                }

                isTaken = paused.Concat(cuts).All(state => state.Table == cuts[0].Table) && cuts[0].Shares.Index().All(share =>
                    cuts.Sum(cut => cut.Shares[share.Index].Taken.Length) == share.Item.Partitions);
            }

            return isTaken;
        }
        finally
        {
            if (!isTaken)
            {
                await DisposeAsync();
            }
        }
    }

    /// <summary>Every entry of one of its spaces, in no particular order. It can be read once.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.Unavailable"/> if a silo has gone with its share.</exception>
    public async IAsyncEnumerable<Entry> Read(long space, [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        // A page from each silo in turn, so that none takes the cut for abandoned.
        var reads = new Queue<(HostId Host, ReadCut Read)>(hosts.Select(host => (host, new ReadCut(id, new PartitionId(space, 0), 0))));
        while (reads.TryDequeue(out var next))
        {
            var page = await Ask(next.Host, next.Read, cancellation) ?? await Ask(next.Host, next.Read, cancellation);
            var (entries, rest) = page as CutPage
                ?? throw new OverlayException(Refusal.Unavailable, $"a silo was lost during the dump ({cluster.Trouble}); dump again");
            foreach (var entry in entries)
            {
                yield return entry;
            }

            if (rest is not null)
            {
                reads.Enqueue((next.Host, rest));
            }
        }
    }

    public async ValueTask DisposeAsync() => await Task.WhenAll(hosts.Select(host => Ask(host, new CloseCut(id), default)));

    private async Task<CutState[]?> AskAll(StoreRequest request, CancellationToken cancellation)
    {
        var replies = await Task.WhenAll(hosts.Select(host => Ask(host, request, cancellation)));
        return Array.TrueForAll(replies, reply => reply is CutState) ? [.. replies.Cast<CutState>()] : null;
    }

    private async Task<StoreReply?> Ask(HostId host, StoreRequest request, CancellationToken cancellation)
    {
        var call = Calls.Start(() => cluster[host].Ask(request));
        return await cluster.Attend(call, host, cancellation) ? call.Result : null;
    }
}
