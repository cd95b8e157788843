using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>Which hosts keep an owner's keys: itself and the hosts that follow it, on other machines first.</summary>
internal sealed class Placement(Layout layout, int copies)
{
    private readonly Dictionary<HostId, HostId[]> groups = [];

    /// <summary>The hosts that may keep copies. When all are draining, the keys have nowhere better to go.</summary>
    public HostInfo[] Keepers { get; } =
        [.. layout.Hosts.All(host => host.Draining) ? layout.Hosts : layout.Hosts.Where(host => !host.Draining)];

    /// <returns>The owner first; nobody if it is not a keeper.</returns>
    public HostId[] GroupOf(HostId owner) => groups.TryGetValue(owner, out var group) ? group : groups[owner] = Choose(owner);

    private HostId[] Choose(HostId owner)
    {
        var first = Array.FindIndex(Keepers, host => host.Id == owner);
        if (first < 0)
        {
            return [];
        }

        HostInfo[] ring = [.. Keepers[first..], .. Keepers[..first]];
        return [.. ring.DistinctBy(host => host.Machine).Union(ring).Take(copies).Select(host => host.Id)];
    }
}
