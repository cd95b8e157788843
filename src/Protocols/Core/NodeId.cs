using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols;

/// <summary>
/// The address of one life of a node. It names no silo, so it stays as it is wherever the node runs.
/// A node that joins again keeps its name and gets a new address.
/// </summary>
/// <param name="Slot">The nodes of one slot are on one silo, and move together.</param>
[GenerateSerializer, Immutable, Alias("overlay.NodeId")]
public readonly record struct NodeId(int Slot, int Serial)
{
    internal const int Slots = 256;

    /// <summary>Nobody. It is also the sender of every message that starts a step or a lookup.</summary>
    public static NodeId None => default;

    /// <summary>The coordinator that runs beside this node, on its host, and crashes with it.</summary>
    public NodeId Coordinator => this with { Serial = ~Serial };

    /// <summary>Whether this is a coordinator's or a supervisor's address, and not a node's.</summary>
    public bool IsCoordinator => Serial < 0;

    /// <summary>The one coordinator that belongs to no node.</summary>
    internal static NodeId Supervisor => None.Coordinator;

    internal bool IsWitnesses => Serial == 0 && Slot > 0;

    /// <summary>Stands for those nodes on a slot's host that have lost a neighbour, which only their host can tell.</summary>
    internal static NodeId WitnessesBeside(int slot) => new(slot, 0);

    /// <summary>Compares addresses as 64-bit numbers, which are searched several at a time.</summary>
    internal bool IsAmong(ReadOnlySpan<NodeId> ids) => MemoryMarshal.Cast<NodeId, long>(ids).Contains(Unsafe.BitCast<NodeId, long>(this));

    public override string ToString() => IsCoordinator ? $"coordinator of #{~Serial}" : $"#{Serial}";
}

/// <summary>A node's address, and the name that its user gave it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Identity")]
public sealed record Identity(NodeId Id, string Name, Profile? Profile = null);
