using System.Buffers.Binary;
using System.Text;
using System.Text.Json;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// A host's registry and the latest list of keepers, as its data folder holds them. The keys' first bytes and the records at the end of
/// this file are part of the folder's format.
/// </summary>
internal sealed class RegistryFile(IDisk disk, long overlay)
{
    private const byte HeadTag = (byte)'h', NodeTag = (byte)'n', ReceiptTag = (byte)'r';

    public StoredRegistry Describe()
    {
        var (list, head) = (Read<KeeperList>(Table.Keepers, HeadTag), Read<Head>(Table.Nodes, HeadTag));
        return new StoredRegistry(
            disk.Id,
            list?.Opened ?? 0,
            [.. (list?.Keepers ?? []).Select(keeper => new Keeper(default, keeper.Name, new DiskId(keeper.Disk)))],
            head?.Reached,
            head?.Totals ?? default);
    }

    public void ReadInto(Registry registry)
    {
        var head = Read<Head>(Table.Nodes, HeadTag);
        Invariant.Holds(head is not null, "only a disk that reported a registry is asked for it");
        var nodes = disk.Read(overlay, Table.Nodes, [NodeTag]).Select(record => Parse<StoredNode>(record.Value))
            .Select(node => new Registration(node.Name, ProfileOf(node), node.Deadline));
        var receipts = disk.Read(overlay, Table.Nodes, [ReceiptTag]).Select(record => Parse<StoredReceipt>(record.Value))
            .Select(receipt => new RequestReceipt(receipt.Request, receipt.Done));
        registry.Apply(new StepId(default, head.Reached), head.Totals, new RegistryChanges(head.Clock, [.. nodes], [], [.. receipts]));
    }

    /// <summary>Replaces the stored registry in one batch, so that a crash leaves the old one or the new.</summary>
    public Task Replace(Registry registry)
    {
        var batch = new DiskBatch(overlay).DeletePrefix(Table.Nodes, []);
        Array.ForEach(registry.Pages(), page => Put(batch, page.Contents));
        return Write(batch, registry);
    }

    /// <param name="registry">Null on a host that is not a keeper.</param>
    public Task Record(StepRecord record, Registry? registry, List<long> expired)
    {
        var batch = new DiskBatch(overlay);
        if (record.Keepers is { } keepers)
        {
            var durable = keepers.Where(keeper => keeper.Disk is not null)
                .Select(keeper => new StoredKeeper(keeper.Name, keeper.Disk!.Value.Value));
            batch.Put(Table.Keepers, [HeadTag], Json(new KeeperList(record.Id.Number, [.. durable])));
        }

        if (registry is null)
        {
            return record.Keepers is null ? Task.CompletedTask : disk.Write(batch.DeletePrefix(Table.Nodes, []));
        }

        Array.ForEach(record.Changes.Removed, name => batch.Delete(Table.Nodes, KeyOf(name)));
        Put(batch, record.Changes);
        expired.ForEach(request => batch.Delete(Table.Nodes, KeyOf(request)));
        return Write(batch, registry);
    }

    public Task Record(Renewals renewals, Registry registry)
    {
        var renewed = renewals.Nodes.Select(registry.Find).OfType<Registry.Entry>().Select(entry => entry.Registration);
        return Write(Put(new DiskBatch(overlay), RegistryChanges.None with { Added = [.. renewed] }), registry);
    }

    private static DiskBatch Put(DiskBatch batch, RegistryChanges changes)
    {
        foreach (var (name, profile, deadline) in changes.Added)
        {
            var stored = new StoredNode(name, profile?.Metadata, profile?.Lease, deadline, profile?.Ticket?.Digest);
            batch.Put(Table.Nodes, KeyOf(name), Json(stored));
        }

        foreach (var (request, done) in changes.Receipts)
        {
            batch.Put(Table.Nodes, KeyOf(request), Json(new StoredReceipt(request, done)));
        }

        return batch;
    }

    private static Profile? ProfileOf(StoredNode node)
    {
        var profile = Profile.Of(node.Metadata, node.Lease);
        return node.Ticket is null ? profile : (profile ?? Profile.Empty) with { Ticket = new Ticket(node.Ticket) };
    }

    private static byte[] KeyOf(string node) => [NodeTag, .. Encoding.UTF8.GetBytes(node)];

    private static byte[] KeyOf(long request)
    {
        var key = new byte[1 + sizeof(long)];
        key[0] = ReceiptTag;
        BinaryPrimitives.WriteInt64BigEndian(key.AsSpan(1), request);
        return key;
    }

    private static byte[] Json<T>(T record) => JsonSerializer.SerializeToUtf8Bytes(record);

    private static T Parse<T>(byte[] json) => JsonSerializer.Deserialize<T>(json)!;

    private T? Read<T>(Table table, byte tag)
        where T : class => disk.Read(overlay, table, [tag]).Select(record => Parse<T>(record.Value)).FirstOrDefault();

    private Task Write(DiskBatch batch, Registry registry) =>
        disk.Write(batch.Put(Table.Nodes, [HeadTag], Json(new Head(registry.Reached.Number, registry.Clock, registry.Totals))));

    private sealed record Head(long Reached, TimeSpan Clock, Totals Totals);

    private sealed record KeeperList(long Opened, StoredKeeper[] Keepers);

    private sealed record StoredKeeper(string Name, long Disk);

    /// <param name="Ticket">Its digest. Release 0.2 wrote none.</param>
    private sealed record StoredNode(
        string Name, IReadOnlyDictionary<string, string>? Metadata, TimeSpan? Lease, TimeSpan Deadline, string? Ticket = null);

    private sealed record StoredReceipt(long Request, int Done);
}
