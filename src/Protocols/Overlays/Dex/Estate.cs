namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// What the departed owned, worked out from their neighbours' cut edges. A vertex at a cut edge is lost; so is the far end
/// of any edge of a lost vertex that no survivor speaks for. The cycle is connected, so that finds them all.
/// </summary>
internal sealed class Estate(DexProtocol dex, NodeId executor, int departures)
{
    private readonly Dictionary<Vertex, (VertexState Edges, NodeId Owner)> witnessed = [];
    private readonly Dictionary<Vertex, NodeId> witnesses = [];

    public int Departures => departures;

    /// <summary>The latest copy of the coordinator's ledger, if the coordinator departed.</summary>
    public Ledger? Ledger { get; private set; }

    public void Add(NodeId witness, Testimony testimony)
    {
        foreach (var (vertex, end, owner) in testimony.Edges)
        {
            var edges = witnessed.TryGetValue(vertex, out var known) ? known.Edges : vertex.Unwired();
            witnessed[vertex] = (edges.With(end, witness), owner);
            witnesses[vertex] = witness;
        }

        if (testimony.Ledger is { } copy && (Ledger is null || copy.Version > Ledger.Version))
        {
            Ledger = copy;
        }
    }

    /// <summary>The survivor nearest to a lost vertex, where its walk starts.</summary>
    public NodeId WitnessOf(Vertex vertex) => witnesses.GetValueOrDefault(vertex, executor);

    /// <summary>The lost vertices of a cycle. An edge between two of them points at the executor, who passes on their news.</summary>
    public Dictionary<int, VertexState> LostVertices(int p, Stage stage)
    {
        var lost = witnessed.Where(pair => pair.Key.P == p).ToDictionary(pair => pair.Key.Index, pair => pair.Value.Edges);

        // All that is built of a new cycle may have gone with the coordinator, and left no cut edge.
        if (Ledger is not null && new Vertex(p, 0) is var zero && !stage.IsPlanned(zero))
        {
            lost.TryAdd(0, zero.Unwired());
        }

        var open = new Queue<int>(lost.Keys);
        while (open.TryDequeue(out var x))
        {
            foreach (var end in Ends.All)
            {
                var far = dex.Across(new Vertex(p, x), end);
                if (lost[x].At(end) == NodeId.None && stage.HasEdge(far, x))
                {
                    lost[x] = lost[x].With(end, executor);
                    if (lost.TryAdd(far.Index, far.Unwired()))
                    {
                        witnesses[far] = WitnessOf(new Vertex(p, x));
                        open.Enqueue(far.Index);
                    }
                }
            }
        }

        return lost;
    }

    /// <summary>What these vertices' owners counted for; null if several departed and some vertex's owner is unknown.</summary>
    public SetSizes? TallyOf(IEnumerable<Vertex> lost)
    {
        var loads = lost.CountBy(vertex => departures > 1 && witnessed.TryGetValue(vertex, out var known) ? known.Owner : NodeId.None)
            .ToList();
        return departures > 1 && loads.Exists(load => load.Key == NodeId.None)
            ? null
            : loads.Aggregate(default(SetSizes), (tally, load) => tally + dex.Preset.Classify(load.Value));
    }
}
