using System.ComponentModel;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>An amount of stored data.</summary>
/// <param name="Bytes">The keys as UTF-8, and their values.</param>
[GenerateSerializer, Immutable, Alias("overlay.Usage")]
public readonly record struct Usage(long Keys, long Bytes)
{
    /// <summary>Adds the keys, and the bytes.</summary>
    public static Usage operator +(Usage left, Usage right) => new(left.Keys + right.Keys, left.Bytes + right.Bytes);

    /// <summary>Subtracts the keys, and the bytes.</summary>
    public static Usage operator -(Usage left, Usage right) => new(left.Keys - right.Keys, left.Bytes - right.Bytes);

    internal static Usage Of(string key, byte[]? value) =>
        value is null ? default : new(1, System.Text.Encoding.UTF8.GetByteCount(key) + value.Length);
}

/// <summary>One silo's part of an overlay's store, as it reports it.</summary>
/// <param name="Layout">The hosts that it knows of; null before it has started.</param>
/// <param name="Owned">The keys that it serves.</param>
/// <param name="Stored">Those, and its copies of other hosts' keys.</param>
/// <param name="Group">The hosts that should keep its keys, itself first; none if it is draining.</param>
/// <param name="Lost">The lost ranges that it owns.</param>
[GenerateSerializer, Immutable, Alias("overlay.HostStatus")]
public sealed record HostStatus(
    HostId Host, Layout? Layout, bool Serving, Usage Owned, Usage Stored, int CopiesWanted, HostId[] Group, KeyRange[] Lost)
{
    /// <summary>Whether it is still moving, copying, failing over or waiting for some range.</summary>
    [Id(0)]
    public bool IsBusy { get; init; }

    /// <summary>Whether some range that it leads has fewer counted copies than the live hosts allow.</summary>
    [Id(1)]
    public bool LacksCopies { get; init; }

    /// <summary>The fewest counted copies of any range that it serves; null if it serves none.</summary>
    [Id(2)]
    public int? FewestCopies { get; init; }

    /// <summary>How many more copies of its keys it would take for each to have as many as are wanted.</summary>
    [Id(3)]
    public long MissingCopies { get; init; }

    /// <summary>What it still has to send to new copies.</summary>
    [Id(4)]
    public long BytesToCopy { get; init; }

    /// <summary>What it would send, if the hosts that should get it had room.</summary>
    [Id(5)]
    public long BytesRefused { get; init; }

    /// <summary>The silos whose data folders some of its ranges need.</summary>
    [Id(6)]
    public string[] WaitingFor { get; init; } = [];

    /// <summary>The waiting ranges of which no running silo has any copy.</summary>
    [Id(7)]
    internal KeyRange[] Vacant { get; init; } = [];

    /// <summary>Whether every range that it leads or looks into is served, lost or waiting.</summary>
    [Id(8)]
    internal bool IsSurveyed { get; init; }
}

/// <summary>The store as its hosts report it. Until it is settled, the counts leave out the hosts that did not answer.</summary>
/// <param name="Settled">Whether every range is served where it belongs, with all the copies that this many hosts allow.</param>
/// <param name="CopiesHeld">The fewest copies that any range has, lost ranges aside.</param>
/// <param name="MissingCopies">How many copies of keys it would take to have as many as are wanted.</param>
[GenerateSerializer, Immutable, Alias("overlay.StoreStatus")]
public sealed record StoreStatus(
    bool Settled, long Keys, long Bytes, int CopiesWanted, int CopiesHeld, long MissingCopies, KeyRange[] LostRanges, HostStatus[] Hosts)
{
    /// <summary>The keys and values that are still to be sent to new copies, for moves and repairs.</summary>
    public long BytesToCopy => Hosts.Sum(host => host.BytesToCopy);

    /// <summary>What stays where it is, because a silo that is short of room has refused the move.</summary>
    public long BytesRefused => Hosts.Sum(host => host.BytesRefused);

    /// <summary>The silos whose data folders are needed before some ranges can be served again.</summary>
    public IReadOnlyList<string> WaitingFor => [.. Hosts.SelectMany(host => host.WaitingFor).Distinct().Order(StringComparer.Ordinal)];

    /// <summary>Whether the hosts agree, and every range is known to be served, lost or waiting.</summary>
    [Id(0)]
    internal bool IsSurveyed { get; init; }

    /// <param name="live">The hosts that were asked.</param>
    [EditorBrowsable(EditorBrowsableState.Never)]
    public static StoreStatus Of(IReadOnlyCollection<HostId> live, HostStatus[] hosts)
    {
        var lost = new RangeMap<bool>(false);
        lost.Set(hosts.SelectMany(host => host.Lost), true);
        return new StoreStatus(
            Settled: Agree(live, hosts) && !Array.Exists(hosts, host => host.IsBusy),
            hosts.Sum(host => host.Owned.Keys),
            hosts.Sum(host => host.Owned.Bytes),
            hosts.Select(host => host.CopiesWanted).DefaultIfEmpty().Max(),
            hosts.Min(host => host.FewestCopies) ?? hosts.Select(host => host.Group.Length).DefaultIfEmpty().Max(),
            hosts.Sum(host => host.MissingCopies),
            [.. lost.Where(KeyRange.All, true)],
            hosts)
        {
            IsSurveyed = Agree(live, hosts) && Array.TrueForAll(hosts, host => host.IsSurveyed || !host.IsBusy),
        };
    }

    /// <summary>Whether every range that is not lost or waiting has as many counted copies as the live hosts allow.</summary>
    internal static bool HasAllCopies(IReadOnlyCollection<HostId> live, HostStatus[] hosts) =>
        Agree(live, hosts) && !Array.Exists(hosts, host => host.LacksCopies);

    /// <summary>Whether every host answered, and all of them know the same hosts, draining or not.</summary>
    private static bool Agree(IReadOnlyCollection<HostId> live, HostStatus[] hosts) =>
        hosts is [{ Layout: { } layout }, ..] && hosts.Length == live.Count
            && layout.Hosts.Select(host => host.Id).ToHashSet().SetEquals(live)
        && Array.TrueForAll(hosts, host => host is { Serving: true, Layout: { } own } && own.Hosts.SequenceEqual(layout.Hosts));
}
