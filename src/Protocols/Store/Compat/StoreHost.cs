using System.ComponentModel;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One overlay's keys on one host, for a program that drives the store through a <see cref="KeyCustody"/>. It passes what it is told
/// to the store that silos run, which then moves and copies by itself. It serves nothing until a census has opened it.
/// </summary>
/// <param name="peers">Reaches the same overlay's store on another host.</param>
/// <param name="copies">How many hosts keep each key; the same on every host.</param>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class StoreHost(
    HostId id, Protocol protocol, Func<HostId, IStoreHost> peers, MemoryBudget budget, TimeProvider time,
    int copies = StoreLimits.DefaultCopies)
    : IStoreHost, IDisposable
{
    /// <summary>Shared by all, because hosts that have no scheduler call each other directly.</summary>
    private static readonly TaskScheduler Turns = new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler;

    private readonly StoreSettings settings = copies > 0
        ? new(copies, budget, new MoveRate(long.MaxValue, time))
        : throw OverlayException.BadInput($"a key needs at least one copy, not {copies}");

    private readonly Tunnel tunnel = new(id, peers);
    private Layout? layout;

    public HostId Id => id;

    internal KeyStore Store =>
        LazyInitializer.EnsureInitialized(ref field, () => new KeyStore(protocol, Describe, tunnel.To, time, settings));

    /// <summary>Stops serving at once and for good. It may be called from any thread.</summary>
    public void Fence() => Store.Stop();

    /// <summary>Stops serving, and gives the copies' memory back to the budget.</summary>
    public void Dispose()
    {
        Fence();
        InTurn(Store.Dispose).GetAwaiter().GetResult();
    }

    public ValueTask<Answer> Execute(Operation operation) => new(InTurn(() => Store.Execute(operation).AsTask()));

    public ValueTask<Answer[]> ExecuteBatch(Operation[] operations) => new(InTurn(() => Store.ExecuteBatch(operations).AsTask()));

    public Task<Slice> Scan(KeyRange range, int limit) => InTurn(() => Store.Scan(range, limit));

    public Task<OwnerPage> Owners(Position from) => InTurn(() => Store.Owners(from));

    public Task<HostStatus> Status() => InTurn(Store.Status);

    public Task<long[]> Count(KeyRange[] ranges) => InTurn(() => Store.Count(ranges));

    public Task AcceptLoss() => InTurn(async () =>
    {
        await Store.AcceptLoss();
        return true;
    });

    public Task<long> Replicate(Round round) => In(round.Epoch, () =>
    {
        Store.Replica.Log(round.Mutations);
        Store.Replica.Apply(round.Mutations);
        return Task.FromResult(Store.Replica.Room);
    });

    public Task Install(Shipment shipment) => shipment switch
    {
        { Parcel: { } parcel } => InTurn(() => tunnel.Receive(parcel, Store)),
        { Founds: true } => In(shipment.Epoch, () => Until(Store.Found)),
        _ => In(shipment.Epoch, () =>
        {
            Store.Replica.Overwrite(shipment.Ranges, shipment.Entries, shipment.Receipts);
            Store.Replica.Witness(shipment.Version);
        }),
    };

    public Task<KeyRange[]> Compare(Summary summary) =>
        In(summary.Epoch, () => Task.FromResult(Store.Replica.Compare(summary.Ranges, summary.Digests, summary.Receipts)));

    public Task<Holdings> Adopt(Layout layout) => InTurn(() =>
    {
        if (Store.IsStopped || (this.layout is { } current && !layout.Epoch.IsAfter(current.Epoch)))
        {
            throw Stale(layout.Epoch);
        }

        var isBlank = this.layout is null || Store.Replica.Version == 0;
        this.layout = layout;
        Store.See(layout.Epoch.Membership, [.. layout.Hosts.Select(host => host.Id)]);
        Store.Hosts.Refresh();
        var held = Store.Copies.Where([KeyRange.All], copy => copy.Role == Role.Counted);
        return Task.FromResult(new Holdings(held, isBlank, Store.Replica.Version, TimeSpan.Zero));
    });

    /// <summary>The store makes its copies by itself, so this only waits until it has.</summary>
    public Task<Position?> CopyTo(Epoch epoch, HostId target, KeyRange[] ranges) => In(epoch, async () =>
    {
        await Until(() => Task.FromResult(Store.Reconfiguration.UnderWay.Count == 0 && Store.Mover.IsAtRest));
        return (Position?)null;
    });

    public Task Settle(Epoch epoch, OwnerPage owners, long version) => In(epoch, () =>
    {
        Store.Replica.Witness(version);
        owners.Pieces().ToList().ForEach(piece => Store.Surveyor.Want([piece.Range], piece.Host == id));
    });

    public Task Open(Epoch epoch, bool hasNodes) => In(epoch, () => Store.Populated(hasNodes));

    public async Task<Position?> HandOver(Epoch epoch, HostId target, KeyRange[] ranges)
    {
        var changes = Array.ConvertAll(ranges, range => new Ownership(range, target));
        await Assign(epoch, changes);
        await peers(target).Assign(epoch, changes);
        await In(epoch, () => Store.Mover.Claim(ranges, target));
        return await CopyTo(epoch, target, ranges);
    }

    public Task Assign(Epoch epoch, Ownership[] changes) =>
        In(epoch, () => Array.ForEach(changes, change => Store.Surveyor.Want([change.Range], change.Host == id)));

    private HostInfo Describe() => layout?.Hosts.FirstOrDefault(host => host.Id == id) ?? new HostInfo(id, $"{id}", "");

    private async Task<bool> Until(Func<Task<bool>> isDone)
    {
        for (var epoch = layout!.Epoch; !await isDone();)
        {
            _ = await Store.Sleep(TimeSpan.FromMilliseconds(5)) && layout.Epoch == epoch ? true : throw Stale(epoch);
        }

        return true;
    }

    private Task<T> In<T>(Epoch epoch, Func<Task<T>> work) =>
        InTurn(() => layout?.Epoch == epoch && !Store.IsStopped ? work() : throw Stale(epoch));

    private Task<bool> In(Epoch epoch, Action work) => In(epoch, () => InTurn(work));

    private static Task<bool> InTurn(Action work) => InTurn(() =>
    {
        work();
        return Task.FromResult(true);
    });

    // The store has work of its own, so a caller that brings no scheduler is given one.
    private static Task<T> InTurn<T>(Func<Task<T>> work) => TaskScheduler.Current == TaskScheduler.Default
        ? Task.Factory.StartNew(work, default, TaskCreationOptions.None, Turns).Unwrap()
        : Calls.Start(work);

    private OverlayException Stale(Epoch epoch) => new(
        Refusal.Unavailable, Store.IsStopped ? $"host {id} has stopped serving" : $"host {id} is in epoch {layout?.Epoch}, not {epoch}");
}
