namespace OrleansOverlay.Protocols.Store;

/// <summary>A named set of keys, such as an overlay's, with the placement of each of its partitions.</summary>
internal sealed record Space(SpaceInfo Info, Placement[] Placements)
{
    public long Id => Info.Id;

    public int Copies => Info.Copies;

    /// <summary>The number of the table that first had it.</summary>
    public long Created { get; init; }

    /// <summary>New versions are above this. It leaps whenever copies may have been given up, past any version that they had.</summary>
    public long VersionFloor { get; init; }

    public Space With(Func<Placement, int, Placement> revise)
    {
        Placement[] revised = [.. Placements.Select(revise)];
        return revised.SequenceEqual(Placements, ReferenceEqualityComparer.Instance) ? this : this with { Placements = revised };
    }
}

/// <param name="Id">A space that is dropped and made again under its name has another.</param>
/// <param name="Description">Its maker's own, which the store keeps and never reads.</param>
[GenerateSerializer, Immutable, Alias("overlay.store.SpaceInfo")]
internal sealed record SpaceInfo(long Id, string Name, SpaceKind Kind, int Copies, string Description = "")
{
    public const int MaxCopies = 9;
    public const int MaxSpaces = 1000;

    public Position Locate(string key) => Kind == SpaceKind.Ordered ? Position.Ordered(key) : Position.Hashed(key);
}

internal enum SpaceKind : byte
{
    /// <summary>Only a name and a description, with no partitions.</summary>
    Keyless,

    /// <summary>Scans go in the order of the keys' hashes.</summary>
    Hashed,

    /// <summary>Scans go in the order of the keys, by merging the partitions.</summary>
    Ordered,

    /// <summary>Hashed, and kept within a share of the memory budget by evicting its oldest keys.</summary>
    Cache,

    /// <summary>Hashed, and never refused for room: the product's own records, which no list of overlays shows.</summary>
    Records,
}

/// <summary>Which seats keep one partition, and which of them serves it.</summary>
/// <param name="Epoch">The number of the last table that changed its mode, primary or in-sync copies. Rounds carry it.</param>
/// <param name="Primary">0 if it has none.</param>
/// <param name="InSync">The copies that have every acknowledged write, the primary among them.</param>
/// <param name="Target">The seats that should keep it, the wanted primary first. Those that are not in sync are its learners.</param>
internal sealed record Placement(long Epoch, Mode Mode, int Primary, int[] InSync, int[] Target)
{
    /// <summary>
    /// The <see cref="EraRound"/> of a partition of which some in-sync copy has kept running, so that no folder can be ahead.
    /// </summary>
    public const long Unbroken = long.MaxValue / 2;

    /// <summary>The epoch in which it began empty. A copy from before that is of no use.</summary>
    public long Origin { get; init; }

    /// <summary>
    /// The round from which it went on in this era, or <see cref="Unbroken"/>. It is null while its copies are fresh from their disks,
    /// until it is served again.
    /// </summary>
    public long? EraRound { get; init; }

    public bool HasLearners => !Array.TrueForAll(Target, InSync.Contains);

    public bool IsLearner(int seat) => Target.Contains(seat) && !InSync.Contains(seat);

    public bool Lists(int seat) => InSync.Contains(seat) || Target.Contains(seat);
}

internal enum Mode : byte
{
    /// <summary>It has no primary, so its copies take no rounds. One is elected once an in-sync copy is present.</summary>
    Changing,

    /// <summary>It has too few in-sync copies to be served. Its primary only fills learners.</summary>
    Short,

    Serving,

    /// <summary>An operator has given its in-sync copies up, so the latest of any that are present is elected.</summary>
    Salvaging,

    Lost,
}

/// <summary>How keys are dealt among a space's partitions: by the top bits of their hash.</summary>
/// <param name="Count">A power of two.</param>
internal readonly record struct Partitioning(int Count)
{
    public const int DefaultCount = 256;

    public int Of(ulong hash) => (int)Math.BigMul(hash, (ulong)Count, out _);

    /// <summary>A position of an ordered space does not hold its key's hash.</summary>
    public int Of(Position position, SpaceKind kind) =>
        Of(kind == SpaceKind.Ordered ? Position.Hashed(position.Key).Point : position.Point);

    /// <summary>The hashes of a partition's keys.</summary>
    public KeyRange Span(int partition) => new(Start(partition), partition + 1 < Count ? Start(partition + 1) : null);

    /// <summary>The hashes of some partitions, given in order, as few ranges.</summary>
    public KeyRange[] Spans(IEnumerable<int> partitions)
    {
        List<KeyRange> ranges = [];
        foreach (var span in partitions.Select(Span))
        {
            if (ranges is [.., var last] && last.End == span.Start)
            {
                ranges[^1] = last with { End = span.End };
            }
            else
            {
                ranges.Add(span);
            }
        }

        return [.. ranges];
    }

    private Position Start(int partition) => new((ulong)(((UInt128)partition << 64) / (uint)Count));
}
