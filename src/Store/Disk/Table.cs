namespace OrleansOverlay.Protocols.Disk;

/// <summary>
/// What a disk keeps for each overlay. The numbers are part of the folder's format. Tables below <see cref="Copies"/> are small, change
/// seldom and are mirrored, so a silo whose data is damaged can still say which groups it was in. A write to one costs a second sync.
/// </summary>
internal enum Table : byte
{
    /// <summary>Format 1's list of overlays, under overlay 0.</summary>
    Catalog = 1,

    /// <summary>Format 1's lists of members of the copy groups.</summary>
    Groups = 2,

    /// <summary>Format 1's list of the silos that keep the nodes.</summary>
    Keepers = 3,

    /// <summary>The store's table and the ballot that the silo has promised, under overlay 0.</summary>
    Partitions = 4,

    /// <summary>Format 1's highest version. Damage takes it together with the keys.</summary>
    Copies = 16,

    /// <summary>Format 1's keys.</summary>
    Keys = 17,

    /// <summary>Format 1's receipts.</summary>
    Receipts = 18,

    /// <summary>Format 1's nodes, with their metadata and leases.</summary>
    Nodes = 19,

    /// <summary>The last round of each partition that this disk has a copy of. Damage takes these records together with the keys.</summary>
    Heads = 20,

    /// <summary>The keys of those copies, with their values, versions and deadlines.</summary>
    Entries = 21,

    /// <summary>The answer that each writer's latest write got.</summary>
    Answers = 22,
}
