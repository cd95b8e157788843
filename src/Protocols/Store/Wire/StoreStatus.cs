using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <param name="Bytes">The keys as UTF-8, and their values.</param>
[GenerateSerializer, Immutable]
public readonly record struct Usage(long Keys, long Bytes)
{
    public static Usage operator +(Usage left, Usage right) => new(left.Keys + right.Keys, left.Bytes + right.Bytes);

    public static Usage operator -(Usage left, Usage right) => new(left.Keys - right.Keys, left.Bytes - right.Bytes);

    internal static Usage Of(string key, byte[]? value) =>
        value is null ? default : new(1, System.Text.Encoding.UTF8.GetByteCount(key) + value.Length);
}

/// <param name="Layout">Null before the host's first census.</param>
/// <param name="Owned">The keys that it serves.</param>
/// <param name="Stored">Those, and its copies of other hosts' keys.</param>
/// <param name="Group">The hosts that keep its keys, itself first; none if it is draining.</param>
/// <param name="Lost">The lost ranges that it owns.</param>
[GenerateSerializer, Immutable]
public sealed record HostStatus(
    HostId Host, Layout? Layout, bool Serving, Usage Owned, Usage Stored, int CopiesWanted, HostId[] Group, KeyRange[] Lost);

/// <summary>The store as its hosts report it. Until it is settled, the counts leave out the hosts that did not answer.</summary>
/// <param name="Settled">Whether every host serves in one epoch, with all the copies that this many hosts allow.</param>
/// <param name="CopiesHeld">The fewest copies that any range has, lost ranges aside.</param>
/// <param name="MissingCopies">How many copies of keys it would take to have as many as are wanted.</param>
[GenerateSerializer, Immutable]
public sealed record StoreStatus(
    bool Settled, long Keys, long Bytes, int CopiesWanted, int CopiesHeld, long MissingCopies, KeyRange[] LostRanges, HostStatus[] Hosts)
{
    /// <param name="live">The hosts that were asked.</param>
    public static StoreStatus Of(IReadOnlyCollection<HostId> live, HostStatus[] hosts)
    {
        var present = hosts.Select(host => host.Host).ToHashSet();
        var wanted = hosts.Select(host => host.CopiesWanted).DefaultIfEmpty().Max();
        var groups = hosts.Where(host => host.Group.Length > 0).Select(host => (host.Owned.Keys, Held: host.Group.Count(present.Contains)))
            .ToList();
        var lost = new RangeMap<bool>(false);
        lost.Set(hosts.SelectMany(host => host.Lost), true);
        return new StoreStatus(
            Settled: hosts is [{ Layout: { } layout }, ..] && present.SetEquals(live)
                && present.SetEquals(layout.Hosts.Select(host => host.Id))
                && hosts.All(host => host.Serving && host.Layout?.Epoch == layout.Epoch),
            hosts.Sum(host => host.Owned.Keys),
            hosts.Sum(host => host.Owned.Bytes),
            wanted,
            groups.Select(group => group.Held).DefaultIfEmpty().Min(),
            groups.Sum(group => group.Keys * (wanted - group.Held)),
            [.. lost.Where(KeyRange.All, true)],
            hosts);
    }
}
