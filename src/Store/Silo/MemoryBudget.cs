namespace OrleansOverlay.Protocols.Store;

/// <summary>The memory that one silo gives to copies of keys, their deadlines and their watches. Thread-safe.</summary>
/// <param name="cacheShare">The part of it that caches may take together.</param>
internal sealed class MemoryBudget(long limit, double cacheShare = MemoryBudget.DefaultCacheShare)
{
    public const double DefaultCacheShare = 0.25;

    private long used;
    private long cached;

    public long Limit => limit;

    public long CacheLimit { get; } = (long)(limit * cacheShare);

    /// <summary>It may pass the limit, because restoring a copy or draining a silo is never refused.</summary>
    public long Used => Volatile.Read(ref used);

    public Room Room => new(Math.Min(limit - Used, Room.Unlimited.ForKeys), CacheLimit - Volatile.Read(ref cached));

    public void Charge(long bytes, SpaceKind kind = SpaceKind.Hashed)
    {
        Interlocked.Add(ref used, bytes);
        if (kind == SpaceKind.Cache)
        {
            Interlocked.Add(ref cached, bytes);
        }
    }

    /// <exception cref="OverlayException">A watch of this size would pass the limit.</exception>
    public void CheckRoomForWatch(long bytes)
    {
        if (bytes > Room.ForKeys)
        {
            throw new OverlayException(
                Refusal.Overloaded, "a silo's memory budget has no room for this watch; end some, or raise the budget");
        }
    }
}
