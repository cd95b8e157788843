using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// The part of a space that one node holds. Neighbours keep copies of it, so it compares by value:
/// a cell with an array in it overrides <c>Equals</c>.
/// </summary>
[GenerateSerializer, Immutable, Alias("overlay.cells.Cell")]
internal abstract record Cell
{
    public abstract IEnumerable<KeyRange> Ranges();

    /// <summary>The node's <c>position</c> in a snapshot.</summary>
    public abstract JsonObject Describe();
}

/// <summary>A node and its cell.</summary>
[GenerateSerializer, Immutable, Alias("overlay.cells.Peer`1")]
internal readonly record struct Peer<TCell>(NodeId Id, TCell Cell)
    where TCell : Cell;

/// <summary>All that a node knows: its own cell, and the cell of each node that it links to.</summary>
[GenerateSerializer, Immutable, Alias("overlay.cells.Neighborhood`1")]
internal sealed record Neighborhood<TCell>(NodeId Id, TCell Cell, Peer<TCell>[] Links)
    where TCell : Cell
{
    public Peer<TCell> Peer => new(Id, Cell);
}

/// <param name="Here">Null while the node has no place: before its join, or in the middle of a move.</param>
[GenerateSerializer, Immutable, Alias("overlay.cells.CellState`1")]
internal record CellState<TCell>(Neighborhood<TCell>? Here) : NodeState
    where TCell : Cell
{
    public override IReadOnlyList<NodeId> Neighbors()
    {
        var links = Here?.Links ?? [];
        var ids = new NodeId[links.Length];
        for (var i = 0; i < ids.Length; i++)
        {
            ids[i] = links[i].Id;
        }

        return ids;
    }

    public override IEnumerable<KeyRange> Ranges() => Here?.Cell.Ranges() ?? [];

    public override JsonObject? DescribePosition() => Here?.Cell.Describe();
}
