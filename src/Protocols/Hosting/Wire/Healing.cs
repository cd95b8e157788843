namespace OrleansOverlay.Protocols.Hosting;

/// <summary>How the overlay healed the death of one silo, or of several at once.</summary>
/// <param name="NodesLost">The nodes that ran on them.</param>
/// <param name="NodesRejoined">Those of them that had a lease, and returned elsewhere as they were.</param>
/// <param name="VerticesRehomed">The others' vertices, which survivors took over. 0 in a kind that has none, and in a census.</param>
/// <param name="Messages">The messages between nodes.</param>
/// <param name="FenceCalls">The sequencer's calls to silos, to end the step that was open and to open an epoch.</param>
/// <param name="Took">From when the sequencer heard of the death until the overlay was whole.</param>
/// <param name="ByCensus">Whether the loss was more than the kind's own repair covers.</param>
[GenerateSerializer, Immutable, Alias("overlay.Healing")]
internal sealed record Healing(
    int NodesLost, int NodesRejoined, int VerticesRehomed, long Messages, int FenceCalls, TimeSpan Took, bool ByCensus);

/// <summary>The running counts of an overlay's healings. They outlive a sequencer.</summary>
/// <param name="Last">Null if no silo has died with nodes on it.</param>
[GenerateSerializer, Immutable, Alias("overlay.Healings")]
internal sealed record Healings(int Count = 0, long NodesLost = 0, long VerticesRehomed = 0, Healing? Last = null)
{
    internal Healings With(Healing healing) =>
        new(Count + 1, NodesLost + healing.NodesLost, VerticesRehomed + healing.VerticesRehomed, healing);
}
