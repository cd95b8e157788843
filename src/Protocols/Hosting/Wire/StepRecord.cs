namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Names a commit. Numbers rise across epochs, and no two live hosts have recorded different commits under one number.</summary>
[GenerateSerializer, Immutable, Alias("overlay.StepId")]
internal readonly record struct StepId(Epoch Epoch, long Number);

/// <summary>The commit of a step. Whoever holds one can finish the step everywhere, and go on from it as the sequencer.</summary>
/// <param name="Participants">The hosts that the step touched, and the keepers of the registry.</param>
/// <param name="Keepers">Set in the commit that opens an epoch, which undoes what a host has open where any other lets it stand.</param>
/// <param name="Amended">Set in the commit of an amendment: the node and its neighbours, whose watchers must look again.</param>
[GenerateSerializer, Immutable, Alias("overlay.StepRecord")]
internal sealed record StepRecord(
    StepId Id, HostId[] Participants, Checkpoint State, RegistryChanges Changes, Keeper[]? Keepers = null, NodeId[]? Amended = null);

/// <summary>A host that holds the registry.</summary>
/// <param name="Disk">Its data folder, which outlives it; null if it has none.</param>
[GenerateSerializer, Immutable, Alias("overlay.Keeper")]
internal sealed record Keeper(HostId Host, string Name, Disk.DiskId? Disk);

/// <summary>All that a sequencer knows after a step, but for the nodes' names.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Checkpoint")]
internal sealed record Checkpoint
{
    [Id(0)]
    public Totals Totals { get; init; }

    /// <summary>Those on dead hosts count until they have been repaired.</summary>
    [Id(1)]
    public int Nodes { get; init; }

    [Id(2)]
    public int LastSerial { get; init; }

    [Id(3)]
    public NodeId? Unfinished { get; init; }

    [Id(4)]
    public IReadOnlyDictionary<string, double> Gauges { get; init; } = new Dictionary<string, double>();

    /// <summary>Where the supervisor is, in a kind that has one.</summary>
    [Id(5)]
    public HostId Supervisor { get; init; }

    /// <summary>The hosts that have come and do not have their share of the nodes yet.</summary>
    [Id(6)]
    public HostId[] Arriving { get; init; } = [];

    /// <summary>Why the next step must be a census, if it must.</summary>
    [Id(7)]
    public string? CensusDue { get; init; }

    /// <summary>Whether every host has stopped since the nodes were last linked, so that all of the registry's must return.</summary>
    [Id(8)]
    public bool AfterFullStop { get; init; }

    [Id(9)]
    public Healings Healings { get; init; } = new();
}

/// <summary>A host's answer to the fence: numbers, and no nodes.</summary>
/// <param name="LastCommit">Null on a host that is new to the overlay.</param>
/// <param name="Registry">The commit that its registry has reached; null if it has none.</param>
/// <param name="HasOpenStep">Whether it has changes that it has not seen committed.</param>
/// <param name="Stored">What its data folder says of an earlier life; null if it has no folder.</param>
[GenerateSerializer, Immutable, Alias("overlay.FenceReport")]
internal sealed record FenceReport(StepId? LastCommit, StepId? Registry, bool HasOpenStep, StoredRegistry? Stored);

/// <param name="Opened">The number of the last commit that opened an epoch on this disk; 0 for none.</param>
/// <param name="Keepers">That epoch's keepers.</param>
/// <param name="Reached">The number of the last commit in this disk's registry; null if it has none.</param>
[GenerateSerializer, Immutable, Alias("overlay.StoredRegistry")]
internal sealed record StoredRegistry(Disk.DiskId Disk, long Opened, Keeper[] Keepers, long? Reached, Totals Totals);
