namespace OrleansOverlay.Protocols.Dex;

/// <summary>What holds between any two steps: a balanced virtual mapping (lemmas 7 and 9), and a coordinator that counts right.</summary>
internal sealed class DexInvariants(DexProtocol dex, OverlayView view)
{
    private readonly Preset preset = dex.Preset;

    /// <summary>For each cycle, who has each vertex in its table.</summary>
    private readonly Dictionary<int, NodeId[]> holders = [];

    public IEnumerable<string> Violations()
    {
        if (view.Coordinators is not [{ State: Ledger ledger } coordinator])
        {
            return [$"there are {view.Coordinators.Count} coordinators"];
        }

        var stage = ledger.Stage;
        return FindHolders(stage).Concat(CheckCycles(stage)).Concat(view.Nodes.SelectMany(node => CheckNode(node, stage)))
            .Concat(CheckCoordinator(coordinator, ledger)).Concat(CheckVertexGrains());
    }

    private static DexState StateOf(Member node) => (DexState)node.State;

    private IEnumerable<string> FindHolders(Stage stage)
    {
        (holders[stage.NextP], holders[stage.P]) = (new NodeId[stage.NextP], new NodeId[stage.P]);
        foreach (var node in view.Nodes)
        {
            foreach (var (vertex, _, _, _) in StateOf(node).Table)
            {
                if (!IsKnown(vertex))
                {
                    yield return $"{node.Name} holds {vertex}, which is in no present cycle";
                }
                else if (HolderOf(vertex) != NodeId.None)
                {
                    yield return $"{vertex} has two owners";
                }
                else
                {
                    holders[vertex.P][vertex.Index] = node.Id;
                }
            }
        }
    }

    private bool IsKnown(Vertex vertex) => holders.ContainsKey(vertex.P) && vertex.Index >= 0 && vertex.Index < vertex.P;

    private NodeId HolderOf(Vertex vertex) => holders[vertex.P][vertex.Index];

    private IEnumerable<string> CheckCycles(Stage stage)
    {
        foreach (var p in stage.Cycles)
        {
            if (p < Preset.SmallestP || !Primes.Contains(p))
            {
                yield return $"p = {p} is not a prime of at least {Preset.SmallestP}";
            }

            for (var x = 0; x < p; x++)
            {
                if (holders[p][x] == NodeId.None && !stage.IsPlanned(new Vertex(p, x)))
                {
                    yield return $"{new Vertex(p, x)} has no owner";
                }
            }
        }
    }

    private IEnumerable<string> CheckNode(Member node, Stage stage)
    {
        var state = StateOf(node);
        foreach (var p in holders.Keys)
        {
            var least = p == (stage.Sweep == Sweep.Drop ? stage.NextP : stage.P) || p == state.Stage.Main ? preset.Least : 0;
            if (state.Load(p) is var load && (load < least || load > preset.Most))
            {
                yield return $"{node.Name} has load {load} in the {p}-cycle, outside {least}…{preset.Most}";
            }
        }

        if (3 * state.Table.Length > preset.MostLinks && state.Neighbors().Count is var degree && degree > preset.MostLinks)
        {
            yield return $"{node.Name} has {degree} neighbours, more than {preset.MostLinks}";
        }

        foreach (var entry in state.Table.Where(entry => IsKnown(entry.Vertex)))
        {
            if (state.Stage.IsPlanned(entry.Vertex) != stage.IsPlanned(entry.Vertex) || HolderOf(stage.Carrier(entry.Vertex)) != node.Id)
            {
                yield return $"{node.Name} holds {entry.Vertex} out of step with the rebuild";
            }

            for (var end = End.Previous; end <= End.Inverse; end++)
            {
                var far = dex.Across(entry.Vertex, end);
                var expected = stage.HasEdge(entry.Vertex, far.Index) ? HolderOf(far) : NodeId.None;
                if (entry.At(end) != expected || (expected == NodeId.None && stage.Sweep == Sweep.Build && !stage.IsPlanned(entry.Vertex)))
                {
                    yield return $"the edge from {entry.Vertex} to vertex {far.Index} leads to {entry.At(end)}, not to its owner";
                }
            }
        }
    }

    private IEnumerable<string> CheckCoordinator(CoordinatorView coordinator, Ledger ledger)
    {
        var host = view.Nodes.FirstOrDefault(node => node.Id == coordinator.Id.Coordinator);
        if (ledger.Nodes != view.Nodes.Count)
        {
            yield return $"the coordinator counts {ledger.Nodes} nodes, and there are {view.Nodes.Count}";
        }

        var replica = host is null ? null : StateOf(host).Replica;
        if (host is not null && (replica is null || replica.Backups.Except(host.State.Neighbors()).Any()))
        {
            yield return "the coordinator's backups are not among its node's neighbours";
        }

        foreach (var node in view.Nodes)
        {
            if (StateOf(node).Replica?.Ledger != (replica?.IsHeldBy(node.Id) == true ? ledger : null))
            {
                yield return $"{node.Name} lacks its copy of the present ledger, or keeps one that it should not";
            }
        }

        foreach (var p in ledger.Stage.Cycles)
        {
            if (!ledger.Stage.IsPlanned(new Vertex(p, 0)) && (host is null || holders[p][0] != host.Id || coordinator.Silo != host.Silo))
            {
                yield return $"the coordinator is not beside the owner of {new Vertex(p, 0)}";
            }

            var counted = p == ledger.Stage.P ? ledger.Current : ledger.Next;
            var actual = view.Nodes.Aggregate(default(SetSizes), (sum, node) => sum + preset.Classify(StateOf(node).Load(p)));
            if (counted != actual)
            {
                yield return $"the coordinator has Spare {counted.Spare} and Low {ledger.Nodes - counted.High} in the {p}-cycle, "
                    + $"and a recount gives {actual.Spare} and {view.Nodes.Count - actual.High}";
            }
        }
    }

    private IEnumerable<string> CheckVertexGrains()
    {
        if (view.Vertices is null)
        {
            yield break;
        }

        var owned = view.Nodes.SelectMany(node => StateOf(node).Vertices.Select(entry => new VertexView(entry, node.Id, node.Silo)))
            .ToHashSet();
        foreach (var grain in view.Vertices)
        {
            if (!owned.Remove(grain))
            {
                yield return $"the grain of {grain.State.Vertex} on {grain.Silo} differs from its owner's record or silo";
            }
        }

        foreach (var missing in owned)
        {
            yield return $"{missing.State.Vertex} has no grain that matches its owner's record";
        }
    }
}
