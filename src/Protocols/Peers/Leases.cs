namespace OrleansOverlay.Protocols.Peers;

/// <summary>When each leased node's time runs out. Only the sequencer keeps this, so after a census every lease starts afresh.</summary>
public sealed class Leases(TimeProvider time)
{
    private readonly long origin = time.GetTimestamp();
    private readonly Dictionary<NodeId, TimeSpan> deadlines = [];

    // A renewal only moves the deadline. The queue finds that out when the old one comes up, so it holds each node once.
    private readonly PriorityQueue<Identity, TimeSpan> due = new();

    private TimeSpan Now => time.GetElapsedTime(origin);

    public void Reset(IEnumerable<Identity> nodes)
    {
        deadlines.Clear();
        due.Clear();
        foreach (var node in nodes)
        {
            Grant(node);
        }
    }

    public void Grant(Identity node)
    {
        if (node.Profile?.Lease is { } lease && deadlines.TryAdd(node.Id, Now + lease))
        {
            due.Enqueue(node, deadlines[node.Id]);
        }
    }

    /// <returns>False if the lease has lapsed already.</returns>
    public bool Renew(Identity node)
    {
        if (node.Profile?.Lease is { } lease && deadlines.ContainsKey(node.Id))
        {
            deadlines[node.Id] = Now + lease;
        }

        return node.Profile?.Lease is null || deadlines.ContainsKey(node.Id);
    }

    /// <summary>Ends the leases whose time is up, and returns their nodes. Some may have gone for other reasons.</summary>
    public List<Identity> TakeLapsed(int most)
    {
        List<Identity> lapsed = [];
        for (var now = Now; lapsed.Count < most && due.TryPeek(out var node, out var at) && at <= now;)
        {
            if (deadlines[node.Id] > now)
            {
                due.DequeueEnqueue(node, deadlines[node.Id]);
            }
            else
            {
                lapsed.Add(due.Dequeue());
                deadlines.Remove(node.Id);
            }
        }

        return lapsed;
    }
}
