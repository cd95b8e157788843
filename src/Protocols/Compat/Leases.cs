using System.ComponentModel;

namespace OrleansOverlay.Protocols.Peers;

/// <summary>When each leased node's time runs out, for a program that keeps leases itself. A cluster keeps them in its registry.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class Leases(TimeProvider time)
{
    private readonly long origin = time.GetTimestamp();
    private readonly Dictionary<NodeId, TimeSpan> deadlines = [];

    private DueQueue<Identity> Due => field ??= new(node => deadlines[node.Id]);

    private TimeSpan Now => time.GetElapsedTime(origin);

    public void Reset(IEnumerable<Identity> nodes)
    {
        deadlines.Clear();
        Due.Clear();
        foreach (var node in nodes)
        {
            Grant(node);
        }
    }

    public void Grant(Identity node)
    {
        if (node.Profile?.Lease is { } lease && deadlines.TryAdd(node.Id, Now + lease))
        {
            Due.Add(node, deadlines[node.Id]);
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
        var lapsed = Due.TakeDue(Now, most);
        lapsed.ForEach(node => deadlines.Remove(node.Id));
        return lapsed;
    }
}
