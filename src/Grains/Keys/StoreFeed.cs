using System.Collections.Concurrent;

namespace OrleansOverlay.Grains;

/// <summary>
/// Carries the topology's news to this silo's store, in order and without making a step wait for it. Calls to a grain service may
/// overtake each other, so the news waits here and a call only says that there is some. It is thread-safe.
/// </summary>
internal sealed class StoreFeed(LocalOverlay overlay)
{
    private readonly ConcurrentQueue<Action<KeyStore>> news = [];
    private int isAnnounced;

    public void Settled(IReadOnlyList<NodeChange> changes)
    {
        if (changes.Count > 0)
        {
            Post(store => store.Follow(changes));
        }
    }

    public void Populated(bool hasNodes) => Post(store => store.Populated(hasNodes));

    /// <summary>Has the store look at the membership.</summary>
    public void Wake() => (overlay.Protocol.HasKeySpace ? overlay.Store.Follow() : Task.CompletedTask).Ignore();

    /// <summary>Runs on the store's own scheduler.</summary>
    public void Deliver(KeyStore store)
    {
        Interlocked.Exchange(ref isAnnounced, 0);
        while (news.TryDequeue(out var tell))
        {
            tell(store);
        }
    }

    private void Post(Action<KeyStore> tell)
    {
        if (overlay.Protocol.HasKeySpace)
        {
            news.Enqueue(tell);
            if (Interlocked.Exchange(ref isAnnounced, 1) == 0)
            {
                Wake();
            }
        }
    }
}
