namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// A node of any kind of cells. One node leads each step: the joiner, the leaver, or the heir of a crashed node, who pieces
/// that node's neighbourhood together from its neighbours' word. Every other node only answers and does as it is told.
/// </summary>
internal class CellNode<TCell>(Identity identity, CellProtocol<TCell> protocol, CellState<TCell>? restored) : Node(identity)
    where TCell : Cell
{
    private Repair<TCell>? repair;
    private List<Peer<TCell>>? witnesses;
    private (NodeId Node, NodeId Heir) crashed;

    public override NodeState State => Held;

    public Neighborhood<TCell>? Here => Held.Here;

    protected CellState<TCell> Held { get; set; } = restored ?? new(Here: null);

    public override Hop? Route(Position target, RouteProgress? progress, Random random) =>
        Here is { } here ? protocol.Route(here, target, progress, random) : null;

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        repair?.Context = context;
        switch (message)
        {
            case FindOwner search:
                Forward(search, Here, context);
                break;
            case RelinkCells<TCell> relink when Here is { } here:
                Become(here with { Links = relink.ApplyTo(here.Links) }, context);
                break;
            case AssignCell<TCell> assign:
                Become(assign.Here, context);
                break;
            case AskNeighborhood ask:
                context.Send(from, new TellNeighborhood<TCell>(ask.Tag, Here));
                break;
            case TellNeighborhood<TCell> answer:
                repair?.Hear(answer);
                break;
            case ResumeRepair:
                repair?.Resume();
                break;
            case Join join when join.Contact == NodeId.None:
                Become(new(Id, protocol.Whole(context.Random), []), context);
                break;
            case Join join:
                Lead(context, joining => protocol.Admit(joining, join.Contact));
                break;
            case Leave when Here is { } here:
                Lead(context, leaving => protocol.Dismiss(leaving, leaving.Departs(here)));
                break;
            case Departed departed when Here is { } here:
                Mourn(here, departed, context);
                break;
            case Witness<TCell> witness:
                (witnesses ??= []).Add(witness.Neighbor);
                break;
            case Detour { Search: var search } when repair?.Gone is { } gone:
                Forward(search, gone, context);
                break;
        }
    }

    /// <summary>Every change of this node's cell or links ends here.</summary>
    protected virtual void Become(Neighborhood<TCell>? here, IContext context) => Held = Held with { Here = here };

    private void Lead(IContext context, Func<Repair<TCell>, Coroutine> rule)
    {
        repair = new Repair<TCell>(this, protocol, context);
        rule(repair).OnCompleted(() => repair = null);
    }

    private void Mourn(Neighborhood<TCell> here, Departed departed, IContext context)
    {
        var (gone, heir) = departed.Heirs.Single();
        crashed = (gone, heir);
        if (heir != Id)
        {
            context.Send(heir, new Witness<TCell>(here.Peer));
            return;
        }

        Lead(context, async inheriting =>
        {
            await inheriting.Quiet();
            var cell = here.Links.First(link => link.Id == gone).Cell;
            Peer<TCell>[] links = [here.Peer, .. witnesses ?? []];
            witnesses = null;
            await protocol.Dismiss(inheriting, inheriting.Departs(new(gone, cell, links)));
        });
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
            var onward = search with { Progress = hop.Progress, Hops = search.Hops + 1 };
            var lost = hop.Next == crashed.Node;
            context.Send(lost ? crashed.Heir : hop.Next, lost ? new Detour(onward) : onward);
        }
    }
}
