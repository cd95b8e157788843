namespace OrleansOverlay.Protocols.Dex;

/// <summary>
/// One survivor's share of a repair: it works out the lost vertices that fall to it, and their edges.
/// <para>
/// Every survivor has reported its cut edges before the order to rehome comes. So an edge of a lost vertex that nobody reported
/// leads to another lost vertex. Each cycle is connected, so following such edges finds every lost vertex, also those of a node
/// that went with all its neighbours. A vertex has one executor, which restores it once.
/// </para>
/// </summary>
internal sealed class Executor(DexProtocol dex, NodeId id, Batch batch)
{
    private readonly Dictionary<Vertex, (VertexState Edges, NodeId Owner)> reported = [];
    private readonly HashSet<Vertex> found = [];
    private readonly Stack<Vertex> open = [];
    private readonly List<VertexState> restored = [];
    private readonly List<VertexState> planned = [];
    private readonly Dictionary<(NodeId Departed, int P), int> loads = [];
    private bool isLoadUnknown;

    public Batch Batch => batch;

    /// <summary>The order that it works under, once the coordinator has given one.</summary>
    public Rehome? Order { get; set; }

    /// <summary>The ledger of a coordinator that has departed. Only the first executor gets one.</summary>
    public Ledger? SavedLedger { get; set; }

    /// <summary>The latest stage that a poll has turned up.</summary>
    public Stage? LatestStage { get; set; }

    /// <summary>The survivors that reported cut edges here.</summary>
    public IEnumerable<NodeId> Witnesses =>
        reported.Values.SelectMany(lost => (NodeId[])[lost.Edges.Previous, lost.Edges.Next, lost.Edges.Inverse])
            .Where(node => node != NodeId.None);

    private Stage Stage => Order!.Ticket.Stage;

    public void Add(NodeId witness, EdgeCut edge)
    {
        Invariant.Holds(Order is null, "every cut edge is reported before lost vertices are inferred");
        reported[edge.Vertex] = (ReportedEdges(edge.Vertex).With(edge.End, witness), edge.Departed);
    }

    public void Add(PlannedLost lost) => planned.Add(lost.Vertex);

    public void Add(LoadLost load) => loads[(load.Departed, load.P)] = loads.GetValueOrDefault((load.Departed, load.P)) + 1;

    /// <summary>A lost vertex with the survivors at its ends, and nobody at the others.</summary>
    public VertexState ReportedEdges(Vertex vertex) => reported.TryGetValue(vertex, out var lost) ? lost.Edges : vertex.Unwired();

    /// <summary>Restores the vertices that were reported in the cycles that are kept in repair.</summary>
    public void RestoreReported(IContext context)
    {
        foreach (var p in Stage.Cycles)
        {
            foreach (var vertex in reported.Keys.Where(vertex => vertex.P == p))
            {
                Restore(vertex, context);
            }

            // All that there is of a new cycle may have gone with the coordinator, and left no cut edge.
            if (SavedLedger is not null && !Stage.IsPlanned(new Vertex(p, 0)))
            {
                Restore(new Vertex(p, 0), context);
            }
        }
    }

    /// <summary>Restores a lost vertex, and those behind it. An edge between two lost vertices ends at an executor for now.</summary>
    public void Restore(Vertex first, IContext context)
    {
        open.Push(first);
        while (open.TryPop(out var vertex))
        {
            if (!found.Add(vertex))
            {
                continue;
            }

            var edges = ReportedEdges(vertex);
            foreach (var end in Ends.All)
            {
                var far = dex.Across(vertex, end);
                if (edges.At(end) != NodeId.None || !Stage.HasEdge(far, vertex.Index))
                {
                    continue;
                }

                edges = edges.With(end, batch.ExecutorOf(Stage.Carrier(far)));
                if (batch.ExecutorOf(far) == id)
                {
                    open.Push(far);
                }
                else
                {
                    context.Send(batch.ExecutorOf(far), new AlsoLost(Order!, far));
                }
            }

            File(edges, context);
        }
    }

    /// <summary>Takes the departed out of the coordinator's counts.</summary>
    public void ReportLoads(IContext context)
    {
        var coordinator = Order!.Ticket.Coordinator;
        if (isLoadUnknown)
        {
            context.Send(coordinator, new Recount());
            return;
        }

        foreach (var p in Stage.Cycles)
        {
            var change = loads.Where(load => load.Key.P == p)
                .Aggregate(default(SetSizes), (sum, load) => sum - dex.Preset.Classify(load.Value));
            if (change != default)
            {
                context.Send(coordinator, new LoadChanged(p, change));
            }
        }
    }

    /// <summary>Each restored vertex, followed by the planned vertices of its cloud.</summary>
    public List<Transfer> Transfers()
    {
        var clouds = planned.Count == 0 ? null : planned.ToLookup(entry => Stage.Carrier(entry.Vertex));
        var transfers = restored.ConvertAll(entry => new Transfer(Order!.Ticket, id, [entry, .. clouds?[entry.Vertex] ?? []]));
        Invariant.Holds(
            transfers.Sum(transfer => transfer.Vertices.Length) == restored.Count + planned.Count,
            "a planned vertex is lost with its source");
        return transfers;
    }

    /// <summary>Where a lost vertex starts its walk: at a survivor next to it, or else here.</summary>
    public NodeId StartOf(Vertex vertex)
    {
        var edges = ReportedEdges(vertex);
        foreach (var end in Ends.All)
        {
            if (edges.At(end) != NodeId.None)
            {
                return edges.At(end);
            }
        }

        return id;
    }

    private void File(VertexState edges, IContext context)
    {
        var vertex = edges.Vertex;
        if (batch.ExecutorOf(Stage.Carrier(vertex)) is var mover && mover != id)
        {
            context.Send(mover, new PlannedLost(Order!, edges));
            return;
        }

        if (Stage.IsPlanned(vertex))
        {
            planned.Add(edges);
            return;
        }

        restored.Add(edges);

        // Only a witness knows whose a vertex was, unless there is but one node that it can have been.
        if (batch.Departures == 1)
        {
            Add(new LoadLost(Order!, NodeId.None, vertex.P));
        }
        else if (reported.TryGetValue(vertex, out var lost))
        {
            context.Send(batch.ExecutorOf(lost.Owner), new LoadLost(Order!, lost.Owner, vertex.P));
        }
        else
        {
            isLoadUnknown = true;
        }
    }
}
