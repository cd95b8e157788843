namespace OrleansOverlay.Interfaces;

/// <summary>An overlay at a glance. It is read without waiting for the step under way.</summary>
/// <param name="Repairing">Whether a silo's death, arrival or drain is being dealt with, or a census is due or running.</param>
/// <param name="Rebuilding">Whether a staggered rebuild is under way.</param>
/// <param name="Sequencer">The silo that runs the steps. It is empty if no silo hosts nodes.</param>
/// <param name="Gauges">The kind's own numbers, such as DEX's p, Spare and Low.</param>
/// <param name="Stepping">Whether joins, leaves or crashes are being repaired. They are counted already.</param>
/// <param name="Store">Null for a kind without keys, and in the status that a change returns.</param>
[GenerateSerializer, Immutable, Alias("overlay.OverlayStatus")]
public sealed record OverlayStatus(
    OverlayInfo Overlay,
    int Nodes,
    bool Repairing,
    bool Rebuilding,
    Totals Totals,
    string Sequencer,
    Dictionary<string, double> Gauges,
    SiloShare[] Silos,
    StepReport? LastStep,
    StoreStatus? Store = null,
    bool Stepping = false)
{
    /// <summary>The silos' deaths that the overlay has healed.</summary>
    [Id(0)]
    internal Healings Healings { get; init; } = new();

    /// <summary>The silos whose data folders are needed before the nodes can return from a full stop.</summary>
    [Id(1)]
    public string[] NodesWaitFor { get; init; } = [];

    /// <summary>Whether the nodes' records cannot be read yet, so that the counts of nodes and steps are 0.</summary>
    [Id(2)]
    internal bool IsUncounted { get; init; }

    /// <summary>The silos whose data folders are needed before the nodes or some of the keys can return.</summary>
    public IReadOnlyList<string> WaitingFor => [.. NodesWaitFor.Union(Store?.WaitingFor ?? []).Order(StringComparer.Ordinal)];

    /// <summary>Whether repairs and rebuilds are over, and every key has all the copies that this many silos allow.</summary>
    public bool Settled => IsAtRest && Store is null or { LostRanges: [] };

    /// <summary>Whether nothing more will be repaired without an operator.</summary>
    public bool IsAtRest => !Repairing && !Rebuilding && !Stepping && Store is null or { Settled: true };

    internal static OverlayStatus WithoutNodes(OverlayInfo overlay, SiloCard[] silos) => new(
        overlay, Nodes: 0, Repairing: false, Rebuilding: false, Totals: default, Sequencer: "", Gauges: [],
        Array.ConvertAll(silos, silo => new SiloShare(silo.Id, silo.Name, 0)), LastStep: null);
}

/// <summary>How many of an overlay's nodes run on one silo.</summary>
[GenerateSerializer, Immutable, Alias("overlay.SiloShare")]
public sealed record SiloShare(HostId Id, string Name, int Nodes);

/// <summary>One page of a view that the sequencer holds for a short while.</summary>
[GenerateSerializer, Immutable, Alias("overlay.ViewPart")]
internal sealed record ViewPart(long Ticket, ViewPage Page);
