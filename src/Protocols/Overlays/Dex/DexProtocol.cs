using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols.Dex;

/// <summary>DEX with its preset and its kind of rebuild fixed.</summary>
internal sealed class DexProtocol(Preset preset, bool staggered) : Protocol
{
    /// <summary>The two of a rebuild, and one for lookups that began before the last one ended.</summary>
    private const int CyclesKept = 3;

    private readonly Lock gate = new();
    private volatile PCycle[] cycles = [];

    public Preset Preset => preset;

    public bool IsStaggered => staggered;

    /// <summary>Each node could work a cycle out from p alone; nodes in one process share the result.</summary>
    public PCycle Cycle(int p)
    {
        if (Known(p) is { } known)
        {
            return known;
        }

        lock (gate)
        {
            var cycle = Known(p) ?? new PCycle(p);
            cycles = [cycle, .. cycles.Where(other => other != cycle).Take(CyclesKept - 1)];
            return cycle;
        }
    }

    public Vertex Across(Vertex vertex, End end) => vertex with { Index = Cycle(vertex.P).Across(vertex.Index, end) };

    /// <summary>Joiners wait out an inflation, so those already there must be able to hold the larger cycle.</summary>
    public override int BatchLimit(ChangeKind change, int nodes) => change == ChangeKind.Join ? Math.Max(1, nodes / 2) : nodes;

    public override Node CreateNode(Identity identity, NodeState? restored) =>
        new DexNode(identity, this, (DexState?)restored ?? new DexState(identity.Id, Stage.First, []));

    public override Actor CreateCoordinator(NodeId id, ActorState? restored) =>
        new Coordinator(id, this, (Ledger?)restored ?? new Ledger(0, Stage.First, default));

    public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random) =>
        new DexCensus(this, survivors, random).Plan();

    public override IEnumerable<string> Check(OverlayView view) => new DexInvariants(this, view).Violations();

    /// <summary>In a rebuild these are the edges of both cycles and the intermediate edges, since walks take them all.</summary>
    public override IEnumerable<(NodeId From, NodeId To)> EdgeEnds(OverlayView view)
    {
        foreach (var node in view.Nodes)
        {
            foreach (var entry in ((DexState)node.State).Table)
            {
                for (var end = End.Previous; end <= End.Inverse; end++)
                {
                    if (entry.At(end) != NodeId.None)
                    {
                        yield return (node.Id, entry.At(end));
                    }
                }
            }
        }
    }

    public override void Describe(OverlayView view, JsonObject snapshot)
    {
        var names = view.Nodes.ToDictionary(node => node.Id, node => node.Name);
        var vertices = VerticesOf(view).ToLookup(vertex => vertex.State.Vertex.P);
        var ledger = LedgerOf(view);
        int[] expected = ledger is null ? [] : [ledger.Stage.P, ledger.Stage.NextP];
        snapshot["dex"] = new JsonObject
        {
            ["cycles"] = new JsonArray([.. expected.Where(p => p > 0).Union(vertices.Select(cycle => cycle.Key)).Select(DescribeCycle)]),
            ["coordinator"] = ledger is null ? null : new JsonObject
            {
                ["node"] = names.GetValueOrDefault(view.Coordinators[0].Id.Coordinator),
                ["silo"] = view.Coordinators[0].Silo,
                ["nodes"] = ledger.Nodes,
                ["spare"] = ledger.Spare,
                ["low"] = ledger.Low,
            },
        };

        JsonObject DescribeCycle(int p) => new()
        {
            ["p"] = p,
            ["complete"] = vertices[p].Count() == p,
            ["vertices"] = new JsonArray([.. vertices[p].OrderBy(vertex => vertex.State.Vertex.Index).Select(vertex => new JsonObject
            {
                ["index"] = vertex.State.Vertex.Index,
                ["owner"] = names.GetValueOrDefault(vertex.Owner) ?? vertex.Owner.ToString(),
                ["silo"] = vertex.Silo,
            })]),
        };
    }

    private static Ledger? LedgerOf(OverlayView view) => view.Coordinators is [{ State: Ledger ledger }, ..] ? ledger : null;

    private static IEnumerable<VertexView> VerticesOf(OverlayView view) => view.Vertices
        ?? view.Nodes.SelectMany(node => ((DexState)node.State).Vertices.Select(vertex => new VertexView(vertex, node.Id, node.Silo)));

    private PCycle? Known(int p)
    {
        foreach (var cycle in cycles)
        {
            if (cycle.P == p)
            {
                return cycle;
            }
        }

        return null;
    }
}
