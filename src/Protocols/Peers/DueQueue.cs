namespace OrleansOverlay.Protocols.Peers;

/// <summary>
/// Items in the order of deadlines that only ever move later. Moving one costs nothing: the queue finds that out when the old
/// deadline comes up, so it holds each item once.
/// </summary>
/// <param name="deadlineOf">An item's deadline now; null once it has none.</param>
internal sealed class DueQueue<T>(Func<T, TimeSpan?> deadlineOf)
{
    private readonly PriorityQueue<T, TimeSpan> queue = new();

    public void Add(T item, TimeSpan deadline) => queue.Enqueue(item, deadline);

    public void Clear() => queue.Clear();

    public bool AnyDue(TimeSpan now)
    {
        while (queue.TryPeek(out var item, out var queuedFor) && queuedFor <= now)
        {
            if (deadlineOf(item) is not { } deadline)
            {
                queue.Dequeue();
            }
            else if (deadline > now)
            {
                queue.DequeueEnqueue(item, deadline);
            }
            else
            {
                return true;
            }
        }

        return false;
    }

    public List<T> TakeDue(TimeSpan now, int most)
    {
        List<T> due = [];
        while (due.Count < most && AnyDue(now))
        {
            due.Add(queue.Dequeue());
        }

        return due;
    }
}
