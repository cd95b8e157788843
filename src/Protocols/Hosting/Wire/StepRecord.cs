namespace OrleansOverlay.Protocols.Hosting;

/// <summary>The commit of a step. It stands once the log has it, and tells any later sequencer where to finish it.</summary>
/// <param name="Number">One more than the commit before.</param>
/// <param name="Participants">The hosts that the step touched.</param>
/// <param name="Amended">Set in the commit of an amendment: the node and its neighbours, whose watchers must look again.</param>
[GenerateSerializer, Immutable, Alias("overlay.StepRecord")]
internal sealed record StepRecord(long Number, HostId[] Participants, Checkpoint State, NodeId[]? Amended = null);

/// <summary>All that a sequencer knows after a step, but for the registry and the slots.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Checkpoint")]
internal sealed record Checkpoint
{
    [Id(0)]
    public Totals Totals { get; init; }

    [Id(1)]
    public int LastSerial { get; init; }

    [Id(2)]
    public NodeId? Unfinished { get; init; }

    [Id(3)]
    public IReadOnlyDictionary<string, double> Gauges { get; init; } = new Dictionary<string, double>();

    /// <summary>The hosts that have come and do not have their share of the nodes yet.</summary>
    [Id(4)]
    public HostId[] Arriving { get; init; } = [];

    /// <summary>Why the next step must be a census, if it must.</summary>
    [Id(5)]
    public string? CensusDue { get; init; }

    [Id(6)]
    public Healings Healings { get; init; } = new();
}

/// <summary>A host's answer to the fence: numbers, and no nodes.</summary>
/// <param name="LastCommit">On a host that is new to the overlay, null.</param>
/// <param name="Former">On such a host, the last commit of its <see cref="FormerRegistry"/>, if it has one.</param>
[GenerateSerializer, Immutable, Alias("overlay.FenceReport")]
internal sealed record FenceReport(StepRecord? LastCommit, StepRecord? Former);
