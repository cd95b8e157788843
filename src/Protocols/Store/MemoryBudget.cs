using System.ComponentModel;

namespace OrleansOverlay.Protocols.Store;

/// <summary>The memory that one silo gives to copies of keys, shared by its overlays. Thread-safe.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class MemoryBudget(long limit)
{
    private long used;

    public long Limit => limit;

    /// <summary>It may pass the limit, because restoring a copy or draining a silo is never refused.</summary>
    public long Used => Volatile.Read(ref used);

    internal long Room => limit - Used;

    internal void Charge(long bytes) => Interlocked.Add(ref used, bytes);
}
