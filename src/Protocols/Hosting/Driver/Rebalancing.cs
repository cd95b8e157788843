namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Which nodes change hosts: all that are on a draining one, and enough to give a newcomer an even share. A death moves no survivor.
/// </summary>
internal static class Rebalancing
{
    /// <summary>Bounds how long a step of moves keeps joins and leaves waiting.</summary>
    private const int MostPerStep = 128;

    /// <summary>For a kind that takes its changes one at a time.</summary>
    private const int RepairsPerStep = 8;

    /// <summary>A step takes no more than this part of the nodes, so that the overlay hardly shrinks before they are back.</summary>
    private const int SmallestPart = 16;

    public static HostId[] StillArriving(Roster roster, Layout layout, IEnumerable<HostId> arriving)
    {
        var staying = layout.Staying().Select(host => host.Id).ToList();
        return [.. arriving.Where(host => staying.Contains(host) && roster.CountOn(host) < roster.Count / staying.Count)];
    }

    public static bool IsDue(Roster roster, Layout layout, HostId[] arriving) =>
        arriving.Length > 0 || layout.Hosts.Any(host => host.Draining && roster.CountOn(host.Id) > 0);

    public static List<(Identity Node, HostId To)> NextMoves(Protocol protocol, Roster roster, Layout layout, HostId[] arriving)
    {
        var most = Math.Min((long)protocol.BatchLimit(ChangeKind.Leave, roster.Count) * RepairsPerStep, roster.Count / SmallestPart);
        var draining = layout.Hosts.Where(host => host.Draining).Select(host => host.Id).ToList();
        var staying = layout.Staying().Select(host => host.Id).ToList();
        var loads = layout.Hosts.ToDictionary(host => host.Id, host => roster.CountOn(host.Id));
        var destinations = layout.Hosts.ToDictionary(host => host.Id, _ => new Queue<HostId>());
        var wanted = 0;
        for (; wanted < Math.Clamp(most, 1, MostPerStep) && NextMove() is var (from, to); wanted++)
        {
            destinations[from].Enqueue(to);
            loads[from]--;
            loads[to]++;
        }

        List<(Identity, HostId)> moves = [];
        for (var index = roster.Count - 1; moves.Count < wanted; index--)
        {
            if (destinations[roster.Members[index].Id.Host].TryDequeue(out var host))
            {
                moves.Add((roster.Members[index], host));
            }
        }

        return moves;

        (HostId From, HostId To)? NextMove()
        {
            if (draining.FindIndex(host => loads[host] > 0) is >= 0 and var leaver)
            {
                return (draining[leaver], staying.MinBy(host => loads[host]));
            }

            var lacking = arriving.Where(host => loads[host] < roster.Count / staying.Count).ToList();
            return lacking.Count > 0 ? (staying.MaxBy(host => loads[host]), lacking.MinBy(host => loads[host])) : null;
        }
    }
}
