namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// A node of any kind of cells. One node leads each step: the joiner, the leaver, or after a few crashes the first of the failure
/// detector's contacts, who pieces the victims' neighbourhoods together from their neighbours' word. Every other node only answers
/// and does as it is told, so no two changes of cells ever cross. Invariant: between steps a node holds exactly the links that the
/// edge rule gives, each with its present cell, and nothing else. A mass crash is the kind's own affair, and has no one leader.
/// </summary>
internal class CellNode<TCell>(Identity identity, CellProtocol<TCell> protocol, CellState<TCell>? restored) : Node(identity)
    where TCell : Cell
{
    private Repair<TCell>? repair;

    public override NodeState State => Held;

    public Neighborhood<TCell>? Here => Held.Here;

    protected CellState<TCell> Held { get; set; } = restored ?? new(Here: null);

    private Repair<TCell> Leading => repair ?? throw new InvariantViolation("only a node that runs a repair gets its answers");

    public override Hop? Route(Position target, RouteProgress? progress, Random random) =>
        Here is { } here ? protocol.Route(here, target, progress, random) : null;

    /// <summary>For a repair that runs at this node, while other nodes' messages may change its links too.</summary>
    public void Change(Neighborhood<TCell> here, IContext context) => Become(here, context);

    protected override void Heal(Crashed crashed, IContext context)
    {
        repair?.Context = context;
        if (crashed.Count <= CellProtocol<TCell>.StandInLimit(crashed.Count + crashed.Survivors))
        {
            Testify(crashed, context);
        }
        else
        {
            Lead(context, healing => protocol.HealMassCrash(healing, crashed.Survivors));
            protocol.NoticeMassCrash(Leading, crashed);
        }
    }

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        repair?.Context = context;
        switch (message)
        {
            case FindOwner search:
                Forward(search, Here, context);
                break;
            case RelinkCells<TCell> relink:
                Invariant.Holds(Here is not null, "only a node with a cell has links");
                Become(Here with { Links = relink.ApplyTo(Here.Links) }, context);
                break;
            case AssignCell<TCell> assign:
                Become(assign.Here, context);
                break;
            case AskNeighborhood ask:
                context.Send(from, new TellNeighborhood<TCell>(ask.Tag, Here));
                break;
            case TellNeighborhood<TCell> answer:
                Leading.Hear(answer);
                break;
            case ResumeRepair:
                Leading.Resume();
                break;
            case Detour detour:
                Forward(detour.Search, Leading.StandIns![detour.Victim], context);
                break;
            case Join join when join.Contact == NodeId.None:
                Become(new(Id, protocol.Whole(context.Random), []), context);
                break;
            case Join join:
                Lead(context, joining => protocol.Admit(joining, join.Contact));
                break;
            case Leave:
                Lead(context, leaving => leaving.Dismiss(leaving.Here));
                break;
            case Witness<TCell> witness:
                Lead(context, leading => leading.DismissVictims(witness.Crashed));
                Leading.Witnesses.Add(witness);
                break;
            case Enlist<TCell> enlist:
                Lead(context, healing => protocol.HealMassCrash(healing, enlist.Survivors));
                Leading.Absorbed.AddRange(enlist.Absorbed);
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    /// <summary>Every change of this node's cell or links ends here.</summary>
    protected virtual void Become(Neighborhood<TCell>? here, IContext context) => Held = Held with { Here = here };

    /// <summary>Starts a rule, unless an earlier message of this step has. Every rule waits at least once.</summary>
    private void Lead(IContext context, Func<Repair<TCell>, Coroutine> rule)
    {
        if (repair is null)
        {
            repair = new Repair<TCell>(this, protocol, context);
            rule(repair).OnCompleted(() => repair = null);
        }
    }

    private void Testify(Crashed crashed, IContext context)
    {
        Invariant.Holds(Here is not null, "between steps every node has a cell");
        var lost = Array.FindAll(Here.Links, link => crashed.Victims.Contains(link.Id));
        context.Send(crashed.Contacts[0], new Witness<TCell>(Here.Peer, lost, crashed.Count));
    }

    private void Forward(FindOwner search, Neighborhood<TCell>? at, IContext context)
    {
        if (at is null || search.Hops > Lookup.MaxHops || protocol.Route(at, search.Target, search.Progress, context.Random) is not { } hop)
        {
            context.Report(new CensusNeeded($"a repair found no route to {search.Target}"));
        }
        else if (hop.Next == at.Id)
        {
            context.Send(search.Asker, new TellNeighborhood<TCell>(search.Tag, at));
        }
        else
        {
            var (to, message) = (search with { Progress = hop.Progress, Hops = search.Hops + 1 }).By(hop.Next);
            context.Send(to, message);
        }
    }
}
