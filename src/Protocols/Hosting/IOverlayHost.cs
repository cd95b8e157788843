using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// One host's share of an overlay, as the sequencer and the other hosts call it. A call is made at most once and may
/// fail or hang. A call in any epoch but the host's own is refused.
/// </summary>
[Alias("overlay.IOverlayHost")]
internal interface IOverlayHost
{
    /// <summary>Comes before a fence: who the host is, and what it has seen.</summary>
    [Alias("Survey")]
    Task<HostReport> Survey();

    /// <summary>Adopts an epoch, and then reports. No commit of an earlier epoch can be recorded here after the report.</summary>
    [Alias("Fence")]
    Task<FenceReport> Fence(Layout layout);

    /// <summary>A page of the nodes that are here or, on a host that is new to the overlay, in its <see cref="FormerRegistry"/>.</summary>
    [Alias("Salvage")]
    Task<RegistryPage> Salvage(Epoch epoch, int page);

    /// <summary>
    /// Finishes or undoes what is open here, as the log's last commit says. Then it begins the epoch's first step: the actors whose
    /// slots are now another host's go.
    /// </summary>
    /// <returns>Their listeners' mail.</returns>
    [Alias("Resume"), ResponseTimeout("00:03:00")]
    Task<Mailbag[]> Resume(Epoch epoch, StepRecord last, SlotTable slots);

    /// <summary>Starts actors whose slots have come to this host, as they were.</summary>
    [Alias("Receive")]
    Task Receive(Epoch epoch, Migrant[] migrants, Mailbag[] mail);

    [Alias("Spawn")]
    Task Spawn(Epoch epoch, Identity[] nodes);

    [Alias("NeighborsOf")]
    Task<NodeId[][]> NeighborsOf(Epoch epoch, NodeId[] nodes);

    /// <summary>Gives a node another profile, as part of the open step.</summary>
    /// <returns>Its neighbours.</returns>
    [Alias("Amend")]
    Task<NodeId[]> Amend(Epoch epoch, Identity node);

    [Alias("Remove")]
    Task Remove(Epoch epoch, NodeId[] nodes);

    /// <summary>Starts a step's messages from this host, and returns when none is in flight anywhere.</summary>
    [Alias("Run"), ResponseTimeout("01:00:00")]
    Task<Tally> Run(Epoch epoch, Envelope[] envelopes);

    /// <summary>Runs a query beside the steps, from one of this host's nodes: any of them for <see cref="NodeId.None"/>.</summary>
    [Alias("Ask")]
    Task<Tally> Ask(NodeId from, Query query);

    /// <summary>One way: a parcel that is lost shows as a run that never ends.</summary>
    [Alias("Deliver")]
    void Deliver(Parcel parcel);

    /// <summary>How many of the steps' messages the host has handled in this epoch, or null while it is at work on a step.</summary>
    [Alias("Progress")]
    Task<long?> Progress(Epoch epoch);

    /// <summary>A page of the states that the open step has changed here.</summary>
    [Alias("ChangedStates")]
    Task<RegistryPage> ChangedStates(Epoch epoch, int page);

    /// <summary>Lets the open step stand, because the log has its commit.</summary>
    /// <returns>How many link ends the step made or dropped at this host's nodes.</returns>
    [Alias("Commit"), ResponseTimeout("00:03:00")]
    Task<int> Commit(Epoch epoch, StepRecord record);

    /// <param name="skip">How many nodes earlier pages held. The first page also holds the coordinators.</param>
    /// <param name="thorough">Whether to ask each node and vertex, and not rely on what it last told its host.</param>
    [Alias("View")]
    Task<ViewPage> View(Epoch epoch, int skip, bool thorough);

    /// <summary>Gives actors the states that a census chose.</summary>
    [Alias("Install")]
    Task Install(Epoch epoch, Member[] nodes, CoordinatorView? coordinator);

    /// <summary>Removes every actor that has not been installed since the last sweep.</summary>
    [Alias("Sweep"), ResponseTimeout("00:03:00")]
    Task Sweep(Epoch epoch);
}

/// <param name="Epoch">Null on a host that has not been part of this overlay yet.</param>
[GenerateSerializer, Immutable, Alias("overlay.HostReport")]
internal sealed record HostReport(HostInfo Host, Epoch? Epoch);

/// <summary>An overlay's running counts. They are part of each commit, so they outlive a sequencer.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Totals")]
public readonly record struct Totals(long Steps, int Censuses, long CensusMessages);

[GenerateSerializer, Immutable, Alias("overlay.ViewPage")]
internal sealed record ViewPage(Member[] Nodes, CoordinatorView[] Coordinators, VertexView[] Vertices, bool More)
{
    public const int MaxNodes = 2000;

    /// <param name="thorough">Whether the vertices were asked.</param>
    public static OverlayView Join(IReadOnlyList<ViewPage> pages, bool thorough) => new(
        pages.SelectMany(page => page.Nodes).OrderBy(node => node.Id.Serial).ToArray(),
        pages.SelectMany(page => page.Coordinators).ToArray(),
        thorough ? pages.SelectMany(page => page.Vertices).ToArray() : null);
}

/// <summary>A node whose state differs from what it was when the last step ended. Null stands for no node.</summary>
/// <param name="HasMovedAway">Whether it is gone only from this host.</param>
internal readonly record struct NodeChange(Identity Identity, NodeState? Before, NodeState? After, bool HasMovedAway)
{
    public IReadOnlyList<VertexState> VerticesBefore => (Before as IVertexOwner)?.Vertices ?? [];

    public IReadOnlyList<VertexState> VerticesAfter => (After as IVertexOwner)?.Vertices ?? [];
}
