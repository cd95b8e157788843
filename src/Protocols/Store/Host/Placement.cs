using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Which hosts should keep a primary's keys: itself and the hosts that follow it, on other machines first. The hosts stand in order
/// of name, so a silo that comes back at a new address is given the ranges that its disk already has.
/// </summary>
internal sealed class Placement(IEnumerable<HostInfo> hosts, int copies)
{
    private readonly Dictionary<HostId, HostId[]> groups = [];

    /// <summary>The hosts that may be given copies. There are none when all are draining.</summary>
    public HostInfo[] Keepers { get; } =
        [.. hosts.Where(host => !host.Draining).OrderBy(host => host.Name, StringComparer.Ordinal).ThenBy(host => host.Id.Value)];

    /// <summary>How many copies these hosts allow.</summary>
    public int Size => Math.Min(copies, Keepers.Length);

    public bool Keeps(HostId host) => GroupOf(host).Length > 0;

    /// <returns>The primary first; nobody if it is not a keeper.</returns>
    public HostId[] GroupOf(HostId primary) => groups.TryGetValue(primary, out var group) ? group : groups[primary] = Choose(primary);

    private HostId[] Choose(HostId primary)
    {
        var first = Array.FindIndex(Keepers, host => host.Id == primary);
        if (first < 0)
        {
            return [];
        }

        HostInfo[] ring = [.. Keepers[first..], .. Keepers[..first]];
        return [.. ring.DistinctBy(host => host.Machine).Union(ring).Take(copies).Select(host => host.Id)];
    }
}
