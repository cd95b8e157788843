using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.SkipGraphs;

/// <summary>
/// A skip graph's node: thesis 4.4.1. Invariant: for each prefix, the nodes whose membership vectors start with it form a ring
/// in the order of their keys. A joiner enters the bottom ring by a lookup, and finds each higher ring by a short walk along the last.
/// </summary>
internal sealed partial class SkipNode : Node, ILooksAhead
{
    private readonly RoutingTable<SkipPeer> table;
    private SkipState state;

    public SkipNode(Identity identity, SkipSettings settings, SkipState? restored)
        : base(identity)
    {
        (Settings, state) = (settings, restored ?? new SkipState(settings.KeyOf(identity), "", [], 0, []));
        table = new(settings.Router, peer => peer.Id, peer => LinkHash.Of(peer.Id), () => state.Peers(), () => state.Neighbors());
        announcedMaximalEdge = state.MaximalEdge;
    }

    public SkipSettings Settings { get; }

    public override SkipState State => state;

    public INeighborLists Lists => table;

    private SkipPeer Self => new(Id, state.Key);

    public override Hop? Route(Position target, RouteProgress? progress, Random random) =>
        state.Serves(target) ? new Hop(Id) : table.Route(Self, peer => Clockwise.Between(peer.Key, target), progress);

    internal override void Carry(Lookup lookup, NodeId from, IContext context)
    {
        table.MendIfLost(context);
        base.Carry(lookup, from, context);
    }

    protected override void Heal(Crashed crashed, IContext context) => ReportLooseEnds(crashed, context);

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        if (table.Handle(from, message, context) || HandleRepair(message, context) || HandleExpander(from, message, context))
        {
            return;
        }

        switch (message)
        {
            case Join join when join.Contact == NodeId.None:
                state = state with { Vector = Settings.DrawVector(context.Random) };
                break;
            case Join join:
                context.Send(join.Contact, new FindPlace(Self, Settings.DrawVector(context.Random)));
                break;
            case FindPlace find:
                Forward(find, context);
                break;
            case Climb climb:
                Admit(climb, context);
                break;
            case NewLeft link:
                SetRung(link.Level, state.Rungs[link.Level] with { Left = link.Left }, context);
                break;
            case Welcome welcome:
                state = state with { Vector = welcome.Vector };
                SetRungs(welcome.Rungs, context);
                break;
            case Leave:
                var farewell = new Farewell(state.Rungs);
                Array.ForEach(state.Peers(), peer => context.Send(peer.Id, farewell));
                break;
            case Farewell leaver:
                Bypass(from, leaver.Rungs, context);
                break;
            case Restored:
                table.Restored(context);
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private void Forward(FindPlace find, IContext context)
    {
        if (Route(Position.Ordered(find.Joiner.Key), find.Progress, context.Random) is not { } hop)
        {
            context.Report(new CensusNeeded("a joiner's search found the bottom ring broken"));
        }
        else if (hop.Next == Id)
        {
            Admit(new Climb(find.Joiner, find.Vector, []), context);
        }
        else
        {
            context.Send(hop.Next, find with { Progress = hop.Progress });
        }
    }

    /// <summary>Puts the joiner to this node's right in every further ring that they share, and passes the search on.</summary>
    private void Admit(Climb climb, IContext context)
    {
        var (joiner, rungs) = (climb.Joiner, climb.Rungs);
        var shared = state.Vector.AsSpan().CommonPrefixLength(climb.Vector);
        for (var level = rungs.Length; level <= shared; level++)
        {
            var (left, right) = level < state.Rungs.Length ? state.Rungs[level] : new Rung(joiner, Self);
            SetRung(level, new Rung(left, joiner), context);
            rungs = [.. rungs, new Rung(Self, right)];
            if (right.Id != Id)
            {
                context.Send(right.Id, new NewLeft(level, joiner));
            }
        }

        // Walking left, the joiner's right neighbour is the last node of the ring.
        var top = rungs.Length - 1;
        if (rungs[top].Right.Id == Id || top == Settings.VectorLength)
        {
            context.Send(joiner.Id, new Welcome(climb.Vector, rungs));
            BucketChanged(top, context);
        }
        else
        {
            context.Send(state.Rungs[top].Left.Id, climb with { Rungs = rungs });
        }
    }

    private void Bypass(NodeId leaver, Rung[] theirs, IContext context)
    {
        ForgetMaximalEdge(leaver);
        var rungs = state.Rungs.Select((rung, level) => new Rung(
            rung.Left.Id == leaver ? theirs[level].Left : rung.Left,
            rung.Right.Id == leaver ? theirs[level].Right : rung.Right));
        SetRungs([.. rungs.TakeWhile(rung => rung.Right.Id != Id)], context);
        if (theirs[^1].Left.Id == Id)
        {
            BucketChanged(theirs.Length - 1, context);
        }
    }

    private void SetRung(int level, Rung rung, IContext context)
    {
        var rungs = new Rung[Math.Max(level + 1, state.Rungs.Length)];
        state.Rungs.CopyTo(rungs, 0);
        rungs[level] = rung;
        SetRungs(rungs, context);
    }

    private void SetRungs(Rung[] rungs, IContext context)
    {
        var maximalEdge = state.MaximalEdge;
        state = state with { Rungs = rungs };
        table.LinksChanged(context);
        if (Settings.WalkEdges == WalkEdges.Maximal && state.MaximalEdge != maximalEdge)
        {
            context.WhenQuiet(ExpanderPhase, new AnnounceMaximalEdge());
        }
    }
}
