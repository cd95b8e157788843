namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// What the leader of a step can do, all of it by messages: find a position's owner, ask a node for its neighbourhood,
/// and commit new cells. A commit only shares out again the space that its nodes held, so each of their new neighbours
/// was a neighbour of one of them before, and nobody else needs to hear of it.
/// </summary>
internal sealed class Repair<TCell>(CellNode<TCell> leader, CellProtocol<TCell> protocol, IContext context)
    where TCell : Cell
{
    private readonly Dictionary<NodeId, Neighborhood<TCell>?> known = new() { [leader.Id] = leader.Here };
    private readonly List<Coroutine<Neighborhood<TCell>?>> questions = [];
    private Coroutine? quiet;

    public NodeId Self => leader.Id;

    public Random Random => Context.Random;

    /// <summary>The context of the delivery under way.</summary>
    public IContext Context { get; set; } = context;

    /// <summary>The node that departs, until the first commit removes it.</summary>
    public Neighborhood<TCell>? Gone { get; private set; }

    /// <summary>Routes from a placed node to the owner of a position. Several can run at once, with <see cref="Coroutine.All"/>.</summary>
    public async Coroutine<Neighborhood<TCell>> Find(NodeId from, Position target)
    {
        var search = new FindOwner(Self, questions.Count, target);
        return (await (from == Gone?.Id ? Question(Self, new Detour(search)) : Question(from, search)))!;
    }

    /// <summary>A placed node's neighbourhood. It costs nothing if the leader has learnt it since the last commit.</summary>
    public async Coroutine<Neighborhood<TCell>> Ask(NodeId node) =>
        await AskIfPlaced(node) ?? throw new InvalidOperationException($"{node} has no cell");

    /// <summary>
    /// Gives nodes new cells, mends every link that this changes, and ends when all have heard. A null cell takes a node's
    /// place away. A node that is listed with the cell it has only lends its neighbours as candidates.
    /// </summary>
    public async Coroutine Commit(params IEnumerable<(NodeId Node, TCell? Cell)> cells)
    {
        var changes = cells.ToDictionary(change => change.Node, change => change.Cell);
        if (Gone is not null)
        {
            changes[Gone.Id] = null;
        }

        var before = await Coroutine.All(changes.Keys.Select(AskIfPlaced));
        var plan = new Relinking<TCell>(protocol, changes, before);
        known.Clear();
        foreach (var (node, here) in plan.Insiders())
        {
            known[node] = here;
            if (node == Self || node != Gone?.Id)
            {
                Context.Send(node, new AssignCell<TCell>(here));
            }
        }

        foreach (var (node, relink) in plan.Outsiders())
        {
            Context.Send(node, relink);
        }

        Gone = null;
        await Quiet();
    }

    /// <summary>Makes links that no commit can foresee, for edge rules in which a new cell has edges that the old ones lacked.</summary>
    public async Coroutine Link(IEnumerable<(Peer<TCell> A, Peer<TCell> B)> pairs)
    {
        foreach (var ends in pairs.SelectMany(pair => new[] { pair, (A: pair.B, B: pair.A) }).GroupBy(pair => pair.A.Id, pair => pair.B))
        {
            known.Remove(ends.Key);
            Context.Send(ends.Key, new RelinkCells<TCell>([.. ends.DistinctBy(peer => peer.Id)], []));
        }

        await Quiet();
    }

    /// <summary>Waits until no message is in flight.</summary>
    public Coroutine Quiet()
    {
        Context.WhenQuiet(0, new ResumeRepair());
        return quiet = new Coroutine();
    }

    public Neighborhood<TCell> Departs(Neighborhood<TCell> gone) => Gone = known[gone.Id] = gone;

    public void Resume() => quiet?.Complete();

    public void Hear(TellNeighborhood<TCell> answer)
    {
        if (answer.Here is { } here)
        {
            known[here.Id] = here;
        }

        questions[answer.Tag].Complete(answer.Here);
    }

    private async Coroutine<Neighborhood<TCell>?> AskIfPlaced(NodeId node) =>
        known.TryGetValue(node, out var here) ? here
        : node == Self ? leader.Here
        : await Question(node, new AskNeighborhood(questions.Count));

    private Coroutine<Neighborhood<TCell>?> Question(NodeId to, Message message)
    {
        Context.Send(to, message);
        questions.Add(new());
        return questions[^1];
    }
}
