using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>One host in one epoch: all that it forgets at the next census, and the moves of data that it leads.</summary>
internal sealed class Term : IDisposable
{
    /// <summary>A census compares copies in pieces of this many keys, and sends only the pieces that differ.</summary>
    private const int KeysPerDigest = 256;

    /// <summary>How much is read in one turn, to digest it or only to count it.</summary>
    private const int BytesPerScan = 4 * StoreLimits.MessageBytes;

    /// <summary>How much a hand-off sends while its keys wait.</summary>
    private const int BytesPerPause = StoreLimits.MessageBytes / 4;

    private readonly CancellationTokenSource over;
    private readonly HostId self;
    private readonly Replica replica;
    private readonly Func<HostId, IStoreHost> hosts;

    public Term(StoreHost host, Layout layout, CancellationToken fenced)
    {
        over = CancellationTokenSource.CreateLinkedTokenSource(fenced);
        (Layout, self, replica, hosts) = (layout, host.Id, host.Replica, host.Peers);
        Placement = new Placement(layout, host.Copies);
        Territory = new Territory(self, Placement, replica);
        var copies = new CopyGroup(layout.Epoch, self, [.. Placement.GroupOf(self).Skip(1)], hosts, host.Time, over.Token);
        Primary = new Primary(host.Protocol, replica, Territory, copies);
    }

    public Layout Layout { get; }

    public Placement Placement { get; }

    public Territory Territory { get; }

    public Primary Primary { get; }

    /// <summary>The number of the last round applied from each owner.</summary>
    public Dictionary<HostId, long> Rounds { get; } = [];

    public bool IsOver => over.IsCancellationRequested;

    public async Task<Position?> CopyTo(HostId target, KeyRange[] ranges)
    {
        var (part, next) = replica.Take(ranges, BytesPerScan, KeysPerDigest);
        var different = await hosts(target).Compare(replica.Summarize(Layout.Epoch, part));
        while (different.Length > 0)
        {
            ThrowIfOver();
            var (chunk, rest) = replica.Take(different, StoreLimits.MessageBytes);
            await hosts(target).Install(replica.Pack(Layout.Epoch, chunk));
            different = different.From(rest);
        }

        return next;
    }

    /// <summary>Only the chunk that moves is paused. If a call fails it stays so, until the census that follows.</summary>
    public async Task<Position?> HandOver(HostId target, KeyRange[] ranges)
    {
        var (before, after) = (Placement.GroupOf(self), Placement.GroupOf(target));
        var gaining = after.Except(before).ToList();
        var (chunk, next) = replica.Take(ranges, gaining.Count > 0 ? BytesPerPause : BytesPerScan);
        Territory.Frozen.Set(chunk, true);
        await Primary.Drain(chunk);
        ThrowIfOver();
        if (gaining.Count > 0)
        {
            var shipment = replica.Pack(Layout.Epoch, [.. chunk.SelectMany(range => replica.Held.Where(range, true))]);
            await Task.WhenAll(gaining.Select(async host => await hosts(host).Install(shipment)));
            ThrowIfOver();
        }

        // A copy that missed the new owner's writes must not be there for a census to find.
        var changes = Array.ConvertAll(chunk, range => new Ownership(range, target));
        Array.ForEach(chunk, range => Territory.Assign(range, target));
        await Task.WhenAll(before.Skip(1).Except(after).Select(async host => await hosts(host).Assign(Layout.Epoch, changes)));
        await hosts(target).Assign(Layout.Epoch, changes);
        Territory.Frozen.Set(chunk, false);
        return next;
    }

    public void Dispose()
    {
        if (!IsOver)
        {
            over.Cancel();
        }

        over.Dispose();
    }

    private void ThrowIfOver()
    {
        if (IsOver)
        {
            throw new OverlayException(Refusal.Unavailable, $"epoch {Layout.Epoch} is over on host {self}");
        }
    }
}
