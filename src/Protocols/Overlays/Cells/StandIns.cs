namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// The neighbourhoods of crashed nodes, which the leader of their repair keeps in their stead. With these the overlay is whole again,
/// so the papers' rule for one departure applies to each victim in turn, and no message is ever sent to one.
/// </summary>
/// <remarks>
/// They are exact: a survivor holds the cell of each victim that it linked to, and the edge rule gives the links between victims.
/// </remarks>
internal sealed class StandIns<TCell>
    where TCell : Cell
{
    private readonly Dictionary<NodeId, Neighborhood<TCell>?> held = [];

    public StandIns(CellProtocol<TCell> protocol, IEnumerable<Witness<TCell>> witnesses)
    {
        var reports = witnesses.SelectMany(witness => witness.Lost, (witness, lost) => (Lost: lost, witness.Neighbor))
            .GroupBy(report => report.Lost.Id).ToList();
        var victims = reports.ConvertAll(victim => victim.First().Lost);
        foreach (var (victim, reported) in victims.Zip(reports))
        {
            var amongVictims = victims.Where(other => other.Id != victim.Id && protocol.Linked(victim.Cell, other.Cell));
            held[victim.Id] = new(victim.Id, victim.Cell, [.. reported.Select(report => report.Neighbor), .. amongVictims]);
        }

        Nodes = new Victims(Slots: null, [.. held.Keys]);
    }

    /// <summary>Every victim that some survivor reported.</summary>
    public Victims Nodes { get; }

    /// <summary>Null once the victim is dismissed, and in the middle of a move.</summary>
    public Neighborhood<TCell>? this[NodeId victim] => held[victim];

    public void Assign(NodeId victim, Neighborhood<TCell>? here) => held[victim] = here;

    public void Relink(NodeId victim, RelinkCells<TCell> relink)
    {
        var here = held[victim];
        Invariant.Holds(here is not null, "only a node with a cell has links");
        held[victim] = here with { Links = relink.ApplyTo(here.Links) };
    }
}
