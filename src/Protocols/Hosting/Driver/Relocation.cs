namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Where the slots are to be in a new epoch, and which nodes have crashed. All the slots of a dead host go to the emptiest hosts at
/// once. Those of a draining host, and a newcomer's even share, go a few at a time. A death moves no survivor.
/// </summary>
internal sealed class Relocation
{
    private readonly Roster roster;
    private readonly HostId[] hosts;
    private readonly Dictionary<HostId, int> loads;

    /// <summary>Takes the crashed nodes off the roster, as part of its open step.</summary>
    public Relocation(CommitLog log, Layout layout, HostingOptions options)
    {
        (roster, hosts) = (log.Roster, [.. log.Slots.Hosts]);
        var live = layout.Hosts.Select(host => host.Id).ToHashSet();
        var isFullStop = options.IsDurable && !hosts.Any(live.Contains);
        var dead = SlotTable.ForNodes.Where(slot => !isFullStop && hosts[slot] != default && !live.Contains(hosts[slot])).ToHashSet();
        HasLostSequencer = !live.Contains(hosts[0]);
        Stranded = dead.Sum(roster.CountIn);
        Crashed = Stranded == 0 ? [] : [.. roster.Members.Where(node => dead.Contains(node.Id.Slot) && node.Profile?.Lease is null)];
        Crashed.ForEach(roster.Remove);
        var emptied = Crashed.Select(node => node.Id.Slot).Where(slot => roster.CountIn(slot) == 0).ToHashSet();
        Victims = new Victims(emptied, [.. Crashed.Select(node => node.Id).Where(id => !emptied.Contains(id.Slot))]);

        var staying = layout.Staying().Select(host => host.Id).ToList();
        HostId[] arriving = [.. staying.Where(host => !hosts.Contains(host) || log.State.Arriving.Contains(host))];
        loads = staying.ToDictionary(host => host, host => log.Slots.SlotsOf(host).Sum(roster.CountIn));
        foreach (var slot in Occupied().Where(slot => !live.Contains(hosts[slot])).ToList())
        {
            Give(slot, Emptiest(staying));
        }

        var moved = 0;
        for (; moved < options.NodesPerMove && NextMove(staying, arriving) is var (slot, to); moved += roster.CountIn(slot))
        {
            Give(slot, to);
        }

        IsUnfinished = NextMove(staying, arriving) is not null;
        Arriving = IsUnfinished ? arriving : [];
        DealEmptySlots(staying);
        hosts[0] = staying[0];
        Slots = new SlotTable(hosts);
    }

    public SlotTable Slots { get; }

    /// <summary>How many nodes ran on hosts that have died. After a full stop there are none, since all return.</summary>
    public int Stranded { get; }

    /// <summary>Those of them that had no lease.</summary>
    public List<Identity> Crashed { get; }

    public Victims Victims { get; }

    /// <summary>Whether the last sequencer's host has gone with no warning, so that clients must first find that out.</summary>
    public bool HasLostSequencer { get; }

    /// <summary>Whether there are slots left to move, in another epoch.</summary>
    public bool IsUnfinished { get; }

    public HostId[] Arriving { get; }

    private IEnumerable<int> Occupied() => SlotTable.ForNodes.Where(slot => roster.CountIn(slot) > 0).OrderByDescending(roster.CountIn);

    private HostId Emptiest(IEnumerable<HostId> among) => among.MinBy(host => loads[host]);

    private void Give(int slot, HostId to)
    {
        if (loads.ContainsKey(hosts[slot]))
        {
            loads[hosts[slot]] -= roster.CountIn(slot);
        }

        loads[to] += roster.CountIn(slot);
        hosts[slot] = to;
    }

    private (int Slot, HostId To)? NextMove(List<HostId> staying, HostId[] arriving)
    {
        if (Occupied().FirstOrDefault(slot => !loads.ContainsKey(hosts[slot])) is > 0 and var draining)
        {
            return (draining, Emptiest(staying));
        }

        if (arriving.Length == 0)
        {
            return null;
        }

        // Each such move narrows the gap between two hosts, so the moves end.
        var (from, to) = (staying.MaxBy(host => loads[host]), Emptiest(arriving));
        var lacking = (roster.Count / staying.Count) - loads[to];
        var fitting = Occupied().Where(slot => hosts[slot] == from && roster.CountIn(slot) < loads[from] - loads[to]).ToList();
        return lacking > 0 && fitting.Count > 0 ? (fitting.MinBy(slot => Math.Abs(roster.CountIn(slot) - lacking)), to) : null;
    }

    /// <summary>Evens out the numbers of slots as far as that moves no node, so that each host has room for joiners.</summary>
    private void DealEmptySlots(List<HostId> staying)
    {
        var counts = staying.ToDictionary(host => host, _ => 0);
        foreach (var slot in Occupied().Where(slot => counts.ContainsKey(hosts[slot])))
        {
            counts[hosts[slot]]++;
        }

        foreach (var slot in SlotTable.ForNodes.Where(slot => roster.CountIn(slot) == 0))
        {
            hosts[slot] = staying.MinBy(host => counts[host]);
            counts[hosts[slot]]++;
        }
    }
}
