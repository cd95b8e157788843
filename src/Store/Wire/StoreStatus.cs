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

/// <summary>One silo's part of an overlay's keys.</summary>
/// <param name="Owned">The keys that it serves.</param>
/// <param name="Stored">Those, and its copies of the keys that other silos serve.</param>
[GenerateSerializer, Immutable, Alias("overlay.HostStatus")]
public sealed record HostStatus(HostId Host, Usage Owned, Usage Stored)
{
    /// <summary>What it still has to send to new copies.</summary>
    [Id(0)]
    public long BytesToCopy { get; init; }

    /// <summary>What it would send, if the silos that should get it had room.</summary>
    [Id(1)]
    public long BytesRefused { get; init; }
}

/// <summary>An overlay's keys, as the silos that answer report them. A key is counted as long as one of those has a copy of it.</summary>
/// <param name="Settled">Whether every partition is served where it belongs, with all the copies that this many silos allow.</param>
/// <param name="CopiesHeld">The fewest copies that any partition has on the silos that answer, lost ones aside.</param>
/// <param name="MissingCopies">How many copies of keys it would take to have as many as are wanted.</param>
/// <param name="LostRanges">The hashes of the keys of which every copy is gone.</param>
[GenerateSerializer, Immutable, Alias("overlay.StoreStatus")]
public sealed record StoreStatus(
    bool Settled, long Keys, long Bytes, int CopiesWanted, int CopiesHeld, long MissingCopies, KeyRange[] LostRanges, HostStatus[] Hosts)
{
    /// <summary>The keys and values that are still to be sent to new copies, for moves and repairs.</summary>
    public long BytesToCopy => Hosts.Sum(host => host.BytesToCopy);

    /// <summary>What stays where it is, because a silo that is short of room has refused the move.</summary>
    public long BytesRefused => Hosts.Sum(host => host.BytesRefused);

    /// <summary>The names of the silos whose data folders are needed before some keys can be served again.</summary>
    public IReadOnlyList<string> WaitingFor => [.. Awaited.Select(silo => silo.Name).Distinct().Order(StringComparer.Ordinal)];

    /// <summary>Those silos, with their folders.</summary>
    [Id(0)]
    internal SiloIdentity[] Awaited { get; init; } = [];

    /// <summary>Why the whole store serves nothing; null if it does.</summary>
    [Id(1)]
    internal string? Standstill { get; init; }

    /// <summary>Whether it is known of every partition that it is led, lost or waiting for silos.</summary>
    [Id(2)]
    internal bool IsDecided { get; init; }

    /// <param name="asked">How many silos were asked.</param>
    internal static StoreStatus Of(int asked, SpaceReport[] reports)
    {
        var partitioning = new Partitioning(reports.Select(report => report.InSync.Length).DefaultIfEmpty().Max());
        var wanted = reports.Select(report => report.Copies).DefaultIfEmpty().Max();
        var lost = reports.MaxBy(report => report.Table?.Rank)?.Lost ?? [];
        var partitions = Enumerable.Range(0, partitioning.Count).Except(lost)
            .Select(index => reports.Select(report => report.InSync.ElementAtOrDefault(index)).OfType<Usage>().ToList())
            .Select(copies => (Copies: copies.Count, Usage: copies.DefaultIfEmpty().MaxBy(usage => usage.Keys)))
            .ToList();
        var agree = reports is [{ Table: not null } first, ..] && reports.Length == asked && reports.Length == first.Silos
            && Array.TrueForAll(reports, report => report.Table == first.Table);
        return new StoreStatus(
            Settled: agree && Array.TrueForAll(reports, report => report.IsAtRest),
            partitions.Sum(partition => partition.Usage.Keys),
            partitions.Sum(partition => partition.Usage.Bytes),
            wanted,
            partitions.Select(partition => Math.Min(partition.Copies, wanted)).DefaultIfEmpty(Math.Min(wanted, reports.Length)).Min(),
            partitions.Sum(partition => partition.Usage.Keys * Math.Max(0, wanted - partition.Copies)),
            partitioning.Spans(lost),
            Array.ConvertAll(reports, report => report.Status))
        {
            Awaited = [.. reports.SelectMany(report => report.Awaited).Distinct()],
            IsDecided = reports.Length > 0 && Array.TrueForAll(reports, report => report.IsDecided),
            Standstill = reports.Select(report => report.Standstill).FirstOrDefault(reason => reason is not null),
        };
    }
}
