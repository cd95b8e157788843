namespace OrleansOverlay.Protocols.Disk;

/// <summary>
/// A silo's disk: tables of byte keys in order, shared by its overlays. It is written as state changes, and read when the silo starts.
/// </summary>
/// <remarks>
/// After a crash the disk holds the batches up to some point in the order of <see cref="Write"/>, each of them whole, and that point is
/// past every write that completed. After damage it holds the same of the mirrored tables, and nothing of the others: see
/// <see cref="Table"/>. If the mirror is damaged too, it is a new disk with a new <see cref="Id"/>. It is thread-safe.
/// </remarks>
internal interface IDisk
{
    DiskId Id { get; }

    /// <summary>
    /// Whether only a reserve is left. Writes that add data are then to be refused before they are replicated. The reserve is for those
    /// under way, for deletes and for lists of members: a write that finds no room at all is a failure.
    /// </summary>
    bool IsFull { get; }

    /// <summary>Completes once the batch and all before it are synced. One sync serves all the batches that wait.</summary>
    /// <exception cref="DiskFailure">The batch may or may not be kept, and every later one fails too.</exception>
    Task Write(DiskBatch batch);

    /// <summary>The records whose keys start with a prefix, in order. It has every write that has completed.</summary>
    IEnumerable<DiskRecord> Read(long overlay, Table table, byte[]? prefix = null);

    /// <summary>A table's records from some key on.</summary>
    IEnumerable<DiskRecord> ReadFrom(long overlay, Table table, byte[] first) =>
        Read(overlay, table).SkipWhile(record => record.Key.AsSpan().SequenceCompareTo(first) < 0);
}

internal readonly record struct DiskRecord(byte[] Key, byte[] Value);

/// <summary>The identity of a data folder, which outlives the process and its address.</summary>
[GenerateSerializer, Immutable, Alias("overlay.DiskId")]
internal readonly record struct DiskId([property: Id(0)] long Value)
{
    public override string ToString() => $"{Value:x16}";
}

/// <summary>A write or a sync failed. It is never tried again, because the system may have dropped the pages that it held.</summary>
internal sealed class DiskFailure(string message, Exception? cause = null) : IOException(message, cause);
