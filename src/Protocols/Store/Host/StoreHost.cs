using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One overlay's keys on one host. It runs on one thread at a time, and takes other calls while it waits.
/// It serves nothing until a census has opened it.
/// </summary>
/// <param name="peers">Reaches the same overlay's store on another host.</param>
/// <param name="copies">How many hosts keep each key; the same on every host.</param>
public sealed class StoreHost(
    HostId id, Protocol protocol, Func<HostId, IStoreHost> peers, MemoryBudget budget, TimeProvider time,
    int copies = StoreLimits.DefaultCopies)
    : IStoreHost, IDisposable
{
    private readonly CancellationTokenSource fence = new();

    // When each owner last got a lease from this host. A grant outlives its epoch, because its holder may not know that it ended.
    private readonly Dictionary<HostId, long> grants = [];
    private Term? term;
    private bool blank = true;

    public HostId Id => id;

    internal Protocol Protocol => protocol;

    internal Func<HostId, IStoreHost> Peers => peers;

    internal TimeProvider Time => time;

    internal int Copies { get; } = copies > 0 ? copies : throw OverlayException.BadInput($"a key needs at least one copy, not {copies}");

    internal Replica Replica { get; } = new(budget, time);

    private Term? Live => term is { IsOver: false } ? term : null;

    /// <summary>Stops serving at once and for good. It may be called from any thread.</summary>
    public void Fence() => fence.Cancel();

    /// <summary>Stops serving, and gives the copies' memory back to the budget.</summary>
    public void Dispose()
    {
        Fence();
        term?.Dispose();
        Replica.Drop(KeyRange.All);
    }

    public ValueTask<Answer> Execute(Operation operation) =>
        !IsValid(operation) ? new(new Answer(Verdict.Invalid)) : Live?.Primary.Execute(operation) ?? new(new Answer(Verdict.Busy));

    public ValueTask<Answer[]> ExecuteBatch(Operation[] operations) => Array.TrueForAll(operations, IsValid)
        ? Live?.Primary.Execute(operations) ?? new(new Answer[operations.Length])
        : new(Array.ConvertAll(operations, operation => new Answer(IsValid(operation) ? Verdict.Busy : Verdict.Invalid)));

    public Task<Slice> Scan(KeyRange range, int limit) =>
        Live?.Primary.Scan(range, Math.Clamp(limit, 1, StoreLimits.MaxPage)) ?? Task.FromResult(new Slice(Verdict.Busy, [], []));

    public Task<OwnerPage> Owners(Position from)
    {
        var owners = Serving().Territory.Owners;
        var pieces = owners.Pieces(new KeyRange(owners.PieceAt(from).Range.Start, null)).Take(StoreLimits.MessageRanges);
        return Task.FromResult(OwnerPage.Of(pieces.Select(piece => (piece.Range, piece.Value!.Value))));
    }

    public Task<HostStatus> Status() => Task.FromResult(new HostStatus(
        id, term?.Layout, Live is { Territory.Closed: not Verdict.Busy }, term?.Territory.Owned ?? default, Replica.Stored,
        Copies, term?.Placement.GroupOf(id) ?? [], [.. term?.Territory.Lost ?? []]));

    public Task<long[]> Count(KeyRange[] ranges)
    {
        var territory = Serving().Territory;
        return Task.FromResult(Array.ConvertAll(ranges, range => territory.OwnedWithin(range).Sum(Replica.Count)));
    }

    public Task AcceptLoss() => Serving().Primary.AcceptLoss();

    public Task<long> Replicate(Round round)
    {
        var rounds = In(round.Epoch).Rounds;
        if (round.Number > rounds.GetValueOrDefault(round.Owner))
        {
            rounds[round.Owner] = round.Number;
            Replica.Apply(round);
        }

        grants[round.Owner] = time.GetTimestamp();
        return Task.FromResult(Replica.Room);
    }

    public Task Install(Shipment shipment)
    {
        In(shipment.Epoch);
        blank = false;
        Replica.Install(shipment);
        return Task.CompletedTask;
    }

    public Task<KeyRange[]> Compare(Summary summary)
    {
        In(summary.Epoch);
        blank = false;
        return Task.FromResult(Replica.Compare(summary));
    }

    public Task<Holdings> Adopt(Layout layout)
    {
        if (fence.IsCancellationRequested || (term is not null && !layout.Epoch.IsAfter(term.Layout.Epoch)))
        {
            throw Stale(layout.Epoch);
        }

        var old = term;
        term = new Term(this, layout, fence.Token);
        old?.Dispose();

        // A host in the layout gives up its leases by adopting it, and the census waits for that.
        var leaseLeft = TimeSpan.Zero;
        foreach (var (owner, granted) in grants)
        {
            var left = StoreLimits.Grant - time.GetElapsedTime(granted);
            if (left <= TimeSpan.Zero)
            {
                grants.Remove(owner);
            }
            else if (left > leaseLeft && !layout.Hosts.Any(host => host.Id == owner))
            {
                leaseLeft = left;
            }
        }

        return Task.FromResult(new Holdings([.. Replica.Held.Where(KeyRange.All, true)], blank, Replica.Version, leaseLeft));
    }

    public Task<Position?> CopyTo(Epoch epoch, HostId target, KeyRange[] ranges) => In(epoch).CopyTo(target, ranges);

    public Task Settle(Epoch epoch, OwnerPage owners, long version)
    {
        var territory = In(epoch).Territory;
        blank = false;
        Replica.Witness(version);
        foreach (var (range, owner) in owners.Pieces())
        {
            territory.Assign(range, owner);
        }

        return Task.CompletedTask;
    }

    public Task Open(Epoch epoch, bool hasNodes)
    {
        In(epoch).Territory.Closed = hasNodes ? null : Verdict.NoNodes;
        return Task.CompletedTask;
    }

    public Task<Position?> HandOver(Epoch epoch, HostId target, KeyRange[] ranges) => In(epoch).HandOver(target, ranges);

    public Task Assign(Epoch epoch, Ownership[] changes)
    {
        var territory = In(epoch).Territory;
        Array.ForEach(changes, change => territory.Assign(change.Range, change.Host));
        return Task.CompletedTask;
    }

    private static bool IsValid(Operation operation) =>
        operation is { Key.Length: > 0 and <= StoreLimits.MaxKeyBytes }
        && (operation.Key.Length <= StoreLimits.MaxKeyBytes / 3
            || System.Text.Encoding.UTF8.GetByteCount(operation.Key) <= StoreLimits.MaxKeyBytes)
        && operation is { Kind: OperationKind.Get }
            or { Kind: OperationKind.Delete, Id.Number: > 0 }
            or { Kind: OperationKind.Put, Id.Number: > 0, Value.Length: <= StoreLimits.MaxValueBytes };

    private Term In(Epoch epoch) => Live is { } live && live.Layout.Epoch == epoch ? live : throw Stale(epoch);

    private Term Serving() => Live is { Territory.Closed: not Verdict.Busy } live
        ? live
        : throw new OverlayException(Refusal.Unavailable, $"the store on host {id} is being repaired; try again");

    private OverlayException Stale(Epoch epoch) => new(
        Refusal.Unavailable,
        fence.IsCancellationRequested ? $"host {id} has stopped serving" : $"host {id} is in epoch {term?.Layout.Epoch}, not {epoch}");
}
