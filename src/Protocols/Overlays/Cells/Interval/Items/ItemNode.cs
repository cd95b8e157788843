namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A node of a Distance Halving graph, with the items that it holds. Until it has some, they cost it nothing.</summary>
internal class ItemNode(Identity identity, DistanceHalving graph, CellState<Segment>? restored)
    : CellNode<Segment>(identity, graph, restored)
{
    private ActiveTrees? trees;
    private NodeId formerNeighbor;
    private bool isReviewDue;
    private bool mayHaveLostCopies = restored?.Here is not null;

    public DistanceHalving Graph => graph;

    public Share[] Shares
    {
        get => (Held as ItemState)?.Shares ?? [];
        set => Held = new ItemState { Here = Here, Shares = value, HasCached = HasCached };
    }

    private bool HasCached => Held is ItemState { HasCached: true };

    public ActiveTrees Trees => trees ??= new();

    public Recalls Recalls => field ??= new();

    public BallotBox Ballots => field ??= new();

    /// <summary>The tickets of the lookups that this node has passed on, and that nobody has acknowledged yet.</summary>
    public HashSet<long> Unacknowledged => field ??= [];

    public virtual void Serve(NodeId from, ItemQuery query, IContext context)
    {
        if (Here is { } here)
        {
            AnnounceLostCopies(context);
            query.Act(new Visit(this, here, from, context));
            if (trees?.Count > 0 && !HasCached)
            {
                Held = new ItemState { Here = Here, Shares = Shares, HasCached = true };
            }
        }
    }

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        if (message is ReviewItems or Restored)
        {
            // A census creates every node again, so it leaves no copy to be orphaned.
            (isReviewDue, mayHaveLostCopies) = (false, mayHaveLostCopies && message is not Restored);
            AnnounceLostCopies(context);
            ItemPlacement.Review(this, formerNeighbor, context);
            trees?.Review(Here, graph, context);
        }
        else if (message is CollectShare collect)
        {
            Invariant.Holds(Here is not null, "shares are collected after the repair, by a node with a segment");
            collect.Act(new Visit(this, Here, from, context));
        }
        else
        {
            base.Handle(from, message, context);
        }
    }

    protected override void Become(Neighborhood<Segment>? here, IContext context)
    {
        formerNeighbor = Here?.Links is [var link, ..] ? link.Id : formerNeighbor;
        base.Become(here, context);
        if (!isReviewDue && (Shares.Length > 0 || trees?.Count > 0 || (mayHaveLostCopies && HasCached)))
        {
            isReviewDue = true;
            context.WhenQuiet(ItemPlacement.ReviewPhase, new ReviewItems());
        }
    }

    private void AnnounceLostCopies(IContext context)
    {
        if (!mayHaveLostCopies || Here is not { } here)
        {
            return;
        }

        mayHaveLostCopies = false;
        foreach (var link in here.Links.Where(link => link.Cell.Own.Times(graph.Router.Delta).Meets(here.Cell.Own)))
        {
            context.Send(link.Id, new CopiesLost());
        }
    }
}

/// <summary>Once a repair is over, has a node whose neighbourhood changed see whether its items are still where they belong.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.ReviewItems")]
internal sealed record ReviewItems : Message;

/// <summary>One query's stay at a node that has a place.</summary>
internal readonly record struct Visit(ItemNode Node, Neighborhood<Segment> Here, NodeId From, IContext Context)
{
    public Random Random => Context.Random;

    public Share? ShareOf(string key) => Array.Find(Node.Shares, share => share.Key == key);

    public ulong[] ShortTrail(string key) => Node.Graph.Router.ShortTrail(Here.Cell.Cover, ItemPlacement.PointOf(key)).Trail;

    public void Send(NodeId to, ItemQuery query) => Context.Send(to, query);

    public void Report(Outcome outcome) => Context.Report(outcome);
}

/// <summary>Carries a query to the owner of a key.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.ToOwner")]
internal sealed record ToOwner(string Key, ItemQuery Query, RouteProgress? Progress = null, int Hops = 0) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        if (Hops > 4 * HalvingRouter.MaxDepth || visit.Node.Route(Position.Hashed(Key), Progress, visit.Random) is not { } hop)
        {
            visit.Report(ItemRefused.UnderRepair);
        }
        else if (hop.Next == visit.Here.Id)
        {
            Query.Act(visit);
        }
        else
        {
            visit.Send(hop.Next, this with { Progress = hop.Progress, Hops = Hops + 1 });
        }
    }
}
