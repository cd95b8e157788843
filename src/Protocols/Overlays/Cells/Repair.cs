using System.Diagnostics.CodeAnalysis;

namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// What the leader of a step can do, all of it by messages: find a position's owner, ask a node for its neighbourhood,
/// and commit new cells. A commit only shares out again the space that its nodes held, so each of their new neighbours
/// was a neighbour of one of them before, and nobody else needs to hear of it. After a mass crash many nodes each lead a repair
/// of their own cell, and then they do not commit: they reshape and link, round by round.
/// </summary>
internal sealed class Repair<TCell>(CellNode<TCell> leader, CellProtocol<TCell> protocol, IContext context)
    where TCell : Cell
{
    private readonly Dictionary<NodeId, Neighborhood<TCell>?> known = new() { [leader.Id] = leader.Here };
    private readonly List<Coroutine<Neighborhood<TCell>?>> questions = [];
    private Coroutine? quiet;
    private NodeId? departing;

    public NodeId Self => leader.Id;

    public Random Random => Context.Random;

    /// <summary>The context of the delivery under way.</summary>
    public IContext Context { get; set; } = context;

    /// <summary>The leader's own neighbourhood, as it is now.</summary>
    public Neighborhood<TCell> Here => leader.Here ?? throw new InvariantViolation("between steps every node has a cell");

    /// <summary>What the victims' neighbours have reported, after a few crashes.</summary>
    public List<Witness<TCell>> Witnesses { get; } = [];

    public StandIns<TCell>? StandIns { get; private set; }

    /// <summary>The victims' cells that other nodes have taken over, after a mass crash.</summary>
    public List<TCell> Absorbed { get; } = [];

    /// <summary>Runs the kind's rule for one departure. Its first commit removes the node.</summary>
    public Coroutine Dismiss(Neighborhood<TCell> gone)
    {
        departing = gone.Id;
        return protocol.Dismiss(this, gone);
    }

    /// <summary>Waits for the witnesses, stands in for every victim, and dismisses one after another.</summary>
    public async Coroutine DismissVictims(int crashed)
    {
        await Quiet();
        StandIns = new StandIns<TCell>(protocol, Witnesses);
        if (StandIns.Nodes.Named.Count < crashed)
        {
            CallForCensus("a node crashed together with all of its neighbours");
            return;
        }

        foreach (var victim in StandIns.Nodes.Named.OrderBy(id => id.Serial))
        {
            await Dismiss(await Ask(victim));
        }
    }

    public void CallForCensus(string reason) => Context.Report(new CensusNeeded(reason));

    /// <summary>Routes from a placed node to the owner of a position. Several can run at once, with <see cref="Coroutine.All"/>.</summary>
    public async Coroutine<Neighborhood<TCell>> Find(NodeId from, Position target)
    {
        var (to, search) = new FindOwner(Self, questions.Count, target, StandIns?.Nodes).By(from);
        return (await Question(to, search))!;
    }

    /// <summary>A placed node's neighbourhood. It costs nothing if the leader has learnt it since the last commit.</summary>
    public async Coroutine<Neighborhood<TCell>> Ask(NodeId node) =>
        await AskIfPlaced(node) ?? throw new InvariantViolation($"a repair asks only nodes that have a cell ({node} has none)");

    /// <summary>
    /// Gives nodes new cells, mends every link that this changes, and ends when all have heard. A null cell takes a node's
    /// place away. A node that is listed with the cell it has only lends its neighbours as candidates.
    /// </summary>
    public async Coroutine Commit(params IEnumerable<(NodeId Node, TCell? Cell)> cells)
    {
        var changes = cells.ToDictionary(change => change.Node, change => change.Cell);
        if (departing is { } gone)
        {
            changes[gone] = null;
        }

        var before = await Coroutine.All(changes.Keys.Select(AskIfPlaced));
        var plan = new Relinking<TCell>(protocol, changes, before);
        known.Clear();
        foreach (var (node, here) in plan.Insiders())
        {
            known[node] = here;
            if (StandsInFor(node))
            {
                StandIns.Assign(node, here);
            }
            else
            {
                Context.Send(node, new AssignCell<TCell>(here));
            }
        }

        foreach (var (node, relink) in plan.Outsiders())
        {
            Relink(node, relink);
        }

        departing = null;
        await Quiet();
    }

    /// <summary>Makes links that no commit can foresee, for edge rules in which a new cell has edges that the old ones lacked.</summary>
    public Coroutine Link(IEnumerable<(Peer<TCell> A, Peer<TCell> B)> pairs)
    {
        SendLinks(pairs);
        return Quiet();
    }

    /// <summary>Tells both ends of each new link, and does not wait.</summary>
    public void SendLinks(IEnumerable<(Peer<TCell> A, Peer<TCell> B)> pairs)
    {
        foreach (var ends in pairs.SelectMany(pair => new[] { pair, (A: pair.B, B: pair.A) }).GroupBy(pair => pair.A.Id, pair => pair.B))
        {
            known.Remove(ends.Key);
            Relink(ends.Key, new RelinkCells<TCell>([.. ends.DistinctBy(peer => peer.Id)], []));
        }
    }

    /// <summary>Drops links of the leader, at both ends.</summary>
    public void Unlink(NodeId[] neighbors)
    {
        Array.ForEach(neighbors, neighbor => Relink(neighbor, new RelinkCells<TCell>([], [Self])));
        leader.Change(Here with { Links = new RelinkCells<TCell>([], neighbors).ApplyTo(Here.Links) }, Context);
    }

    public void DropLinksTo(Victims victims) =>
        leader.Change(Here with { Links = Array.FindAll(Here.Links, link => !victims.Contains(link.Id)) }, Context);

    /// <summary>Changes the leader's own cell and its neighbours' copies of it, and leaves its links as they are.</summary>
    public void Reshape(TCell cell)
    {
        if (!cell.Equals(Here.Cell))
        {
            leader.Change(Here with { Cell = cell }, Context);
            var refresh = new RelinkCells<TCell>([Here.Peer], []);
            Array.ForEach(Here.Links, link => Relink(link.Id, refresh));
        }
    }

    /// <summary>Where many nodes repair at once: waits until all are done, and forgets what it has learnt of them.</summary>
    public async Coroutine NextRound()
    {
        await Quiet();
        known.Clear();
    }

    /// <summary>Waits until no message is in flight.</summary>
    public Coroutine Quiet()
    {
        Context.WhenQuiet(0, new ResumeRepair());
        return quiet = new Coroutine();
    }

    public void Resume()
    {
        Invariant.Holds(quiet is { IsCompleted: false }, "a repair is woken once for each time that it waits");
        quiet.Complete();
    }

    public void Hear(TellNeighborhood<TCell> answer)
    {
        if (answer.Here is { } here)
        {
            known[here.Id] = here;
        }

        questions[answer.Tag].Complete(answer.Here);
    }

    [MemberNotNullWhen(true, nameof(StandIns))]
    private bool StandsInFor(NodeId node) => StandIns?.Nodes.Contains(node) == true;

    private void Relink(NodeId node, RelinkCells<TCell> relink)
    {
        if (StandsInFor(node))
        {
            StandIns.Relink(node, relink);
        }
        else
        {
            Context.Send(node, relink);
        }
    }

    private async Coroutine<Neighborhood<TCell>?> AskIfPlaced(NodeId node)
    {
        if (StandsInFor(node))
        {
            return StandIns[node];
        }

        if (known.TryGetValue(node, out var here))
        {
            return here;
        }

        return node == Self ? leader.Here : await Question(node, new AskNeighborhood(questions.Count));
    }

    private Coroutine<Neighborhood<TCell>?> Question(NodeId to, Message message)
    {
        Context.Send(to, message);
        questions.Add(new());
        return questions[^1];
    }
}
