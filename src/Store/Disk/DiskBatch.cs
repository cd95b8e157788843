namespace OrleansOverlay.Protocols.Disk;

/// <summary>Changes to the tables that reach the disk together or not at all, in order. Values are not copied.</summary>
internal sealed class DiskBatch(long overlay)
{
    private readonly List<DiskChange> changes = [];

    public IReadOnlyList<DiskChange> Changes => changes;

    /// <summary>Makes the changes that follow those of another overlay.</summary>
    public DiskBatch For(long other)
    {
        overlay = other;
        return this;
    }

    public DiskBatch Put(Table table, ReadOnlySpan<byte> key, byte[] value) =>
        Add(DiskChangeKind.Put, DiskKeys.Of(overlay, table, key), value);

    public DiskBatch Delete(Table table, ReadOnlySpan<byte> key) => Add(DiskChangeKind.Delete, DiskKeys.Of(overlay, table, key), []);

    /// <param name="end">The first key that stays, or null to delete to the table's end.</param>
    public DiskBatch DeleteRange(Table table, ReadOnlySpan<byte> start, byte[]? end)
    {
        Invariant.Holds(end is null || start.SequenceCompareTo(end) <= 0, "a range does not end before it starts");
        var limit = end is null ? DiskKeys.After(DiskKeys.Of(overlay, table, [])) : DiskKeys.Of(overlay, table, end);
        return Add(DiskChangeKind.DeleteRange, DiskKeys.Of(overlay, table, start), limit);
    }

    public DiskBatch DeletePrefix(Table table, ReadOnlySpan<byte> prefix)
    {
        var start = DiskKeys.Of(overlay, table, prefix);
        return Add(DiskChangeKind.DeleteRange, start, DiskKeys.After(start));
    }

    /// <summary>Deletes everything of the overlay.</summary>
    public DiskBatch DeleteAll() => Enum.GetValues<Table>().Aggregate(this, (batch, table) => batch.DeletePrefix(table, []));

    private DiskBatch Add(DiskChangeKind kind, byte[] key, byte[] operand)
    {
        changes.Add(new DiskChange(kind, key, operand));
        return this;
    }
}

internal enum DiskChangeKind
{
    Put,
    Delete,
    DeleteRange,
}

/// <param name="Key">The whole key, as <see cref="DiskKeys"/> lays it out.</param>
/// <param name="Operand">A put's value, or the key at which a range ends.</param>
internal readonly record struct DiskChange(DiskChangeKind Kind, byte[] Key, byte[] Operand);
