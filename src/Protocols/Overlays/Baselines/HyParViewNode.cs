namespace OrleansOverlay.Protocols.Baselines;

/// <param name="Id">A random number that both ends know it by.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.Connection")]
internal readonly record struct Connection(NodeId Peer, long Id);

/// <param name="Active">Two nodes that connected to each other at once have two connections.</param>
/// <param name="Passive">Nodes to turn to when a neighbour is lost. Some may have gone.</param>
[GenerateSerializer, Immutable, Alias("overlay.baselines.HyParViewState")]
internal sealed record HyParViewState(Connection[] Active, NodeId[] Passive) : NodeState
{
    public override IReadOnlyList<NodeId> Neighbors() =>
        Active.Select(connection => connection.Peer).Distinct().ToArray();
}

/// <summary>
/// HyParView (Leitão, Pereira and Rodrigues, 2007). A node's links are its small active view, which changes only when a
/// node joins or fails. Its larger passive view holds replacements, and a periodic shuffle keeps that fresh.
/// Invariant: between steps both ends hold each connection, or neither does. The paper has that from TCP. Here messages
/// overtake each other, so a connection has a number, and one that is closed before it opens stays closed.
/// Nothing keeps the graph connected but chance.
/// </summary>
internal sealed class HyParViewNode(Identity identity, int activeSize, int passiveSize, HyParViewState state)
    : Node(identity)
{
    /// <summary>The paper's ARWL. A shuffle walks as far.</summary>
    private const int ActiveWalkLength = 6;

    /// <summary>The paper's PRWL.</summary>
    private const int PassiveWalkLength = 3;

    /// <summary>The paper's kₐ and kₚ.</summary>
    private const int ActiveInShuffle = 3, PassiveInShuffle = 4;

    // One step's work; all of it is empty between steps.
    private readonly HashSet<long> closedEarly = [];
    private readonly HashSet<(NodeId Node, bool WithHighPriority)> asked = [];
    private NodeId awaited;
    private NodeId lastResort;
    private bool hasAlarm;

    public override HyParViewState State => state;

    private bool HasFreeSlot => state.Neighbors().Count < activeSize;

    protected override void Heal(Crashed crashed, IContext context) => ReplaceVictims(crashed, context);

    protected override void Handle(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Join join when join.Contact != NodeId.None:
                context.Send(join.Contact, new JoinRequest());
                break;
            case JoinRequest:
                Admit(from, context);
                break;
            case ForwardJoin walk:
                Forward(walk, from, context);
                break;
            case Connect connect:
                Accept(new Connection(from, connect.Connection), context);
                break;
            case Disconnect disconnect:
                Close(new Connection(from, disconnect.Connection), context);
                break;
            case ForgetClosed closed:
                closedEarly.Remove(closed.Connection);
                break;
            case NeighborRequest request when !IsNeighbor(from) && (request.IsHighPriority || HasFreeSlot):
                Open(from, context);
                break;
            case NeighborRequest:
                context.Send(from, new NeighborRefused());
                break;
            case NeighborRefused:
                HearFrom(from, context);
                break;
            case NeighborTimeout:
                GiveUpWaiting(context);
                break;
            case Tick:
                StartShuffle(context);
                FillActiveView(context);
                break;
            case Shuffle shuffle:
                Forward(shuffle, from, context);
                break;
            case ShuffleReply reply:
                AddPassive(reply.Nodes, reply.Received, context.Random);
                break;
            case Join or Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private static NodeId[] Sample(IEnumerable<NodeId> nodes, int count, Random random)
    {
        NodeId[] all = [.. nodes];
        random.Shuffle(all);
        return all[..Math.Min(count, all.Length)];
    }

    private static NodeId? AnyOf(IEnumerable<NodeId> nodes, Random random) =>
        nodes.ToList() is { Count: > 0 } all ? all[random.Next(all.Count)] : null;

    private bool IsNeighbor(NodeId node) => Array.Exists(state.Active, connection => connection.Peer == node);

    private NodeId? NextHop(NodeId sender, NodeId origin, Random random) =>
        AnyOf(state.Neighbors().Where(node => node != sender && node != origin), random);

    private void Admit(NodeId joiner, IContext context)
    {
        Open(joiner, context);
        foreach (var neighbor in state.Neighbors().Where(node => node != joiner))
        {
            context.Send(neighbor, new ForwardJoin(joiner, ActiveWalkLength));
        }
    }

    private void Forward(ForwardJoin walk, NodeId sender, IContext context)
    {
        if (walk.TimeToLive == 0 || NextHop(sender, walk.Joiner, context.Random) is not { } next)
        {
            Open(walk.Joiner, context);
            return;
        }

        if (walk.TimeToLive == PassiveWalkLength)
        {
            AddPassive([walk.Joiner], [], context.Random);
        }

        context.Send(next, walk with { TimeToLive = walk.TimeToLive - 1 });
    }

    private void Open(NodeId peer, IContext context)
    {
        if (peer != Id && !IsNeighbor(peer))
        {
            var connection = new Connection(peer, context.Random.NextInt64());
            AddActive(connection, context);
            context.Send(peer, new Connect(connection.Id));
        }
    }

    private void Accept(Connection connection, IContext context)
    {
        if (!closedEarly.Remove(connection.Id))
        {
            AddActive(connection, context);
        }

        HearFrom(connection.Peer, context);
    }

    /// <summary>A full view drops a random neighbour to make room.</summary>
    private void AddActive(Connection connection, IContext context)
    {
        if (!IsNeighbor(connection.Peer) && !HasFreeSlot)
        {
            var dropped = AnyOf(state.Neighbors(), context.Random)!.Value;
            foreach (var old in state.Active.Where(old => old.Peer == dropped))
            {
                context.Send(dropped, new Disconnect(old.Id));
                Demote(old, context.Random);
            }
        }

        state = new([.. state.Active, connection], [.. state.Passive.Where(node => node != connection.Peer)]);
    }

    private void Demote(Connection connection, Random random)
    {
        state = state with { Active = [.. state.Active.Where(other => other != connection)] };
        AddPassive([connection.Peer], [], random);
    }

    private void Close(Connection connection, IContext context)
    {
        if (!state.Active.Contains(connection))
        {
            // Either its Connect is still on the way, or both ends closed it at once.
            closedEarly.Add(connection.Id);
            context.WhenQuiet(0, new ForgetClosed(connection.Id));
        }

        Demote(connection, context.Random);
        if (state.Active.Length == 0)
        {
            FillActiveView(context);
        }
    }

    private void ReplaceVictims(Crashed crashed, IContext context)
    {
        state = state with { Active = [.. state.Active.Where(end => !crashed.Victims.Contains(end.Peer))] };
        lastResort = AnyOf(crashed.Contacts.Where(contact => contact != Id), context.Random) ?? NodeId.None;
        SetAlarm(context);
        FillActiveView(context);
    }

    /// <summary>Asks the passive view, one node at a time and each once, until the active view is full.</summary>
    private void FillActiveView(IContext context)
    {
        if (awaited != NodeId.None || !HasFreeSlot)
        {
            return;
        }

        var isAlone = state.Active.Length == 0;
        if (AnyOf(state.Passive.Where(node => !asked.Contains((node, isAlone))), context.Random) is { } candidate)
        {
            awaited = candidate;
            asked.Add((candidate, isAlone));
            context.Send(candidate, new NeighborRequest(IsHighPriority: isAlone));
            SetAlarm(context);
        }
        else if (isAlone && lastResort != NodeId.None)
        {
            context.Send(lastResort, new JoinRequest());
            lastResort = NodeId.None;
        }
    }

    private void SetAlarm(IContext context)
    {
        if (!hasAlarm)
        {
            hasAlarm = true;
            context.WhenQuiet(0, new NeighborTimeout());
        }
    }

    private void HearFrom(NodeId node, IContext context)
    {
        if (node == awaited)
        {
            awaited = NodeId.None;
            FillActiveView(context);
        }
    }

    /// <summary>
    /// Like any time-out, it may now and then give up a live node, which costs only an entry of the view.
    /// </summary>
    private void GiveUpWaiting(IContext context)
    {
        hasAlarm = false;
        if (awaited != NodeId.None)
        {
            state = state with { Passive = [.. state.Passive.Where(node => node != awaited)] };
            HearFrom(awaited, context);
        }

        if (!hasAlarm)
        {
            asked.Clear();
            lastResort = NodeId.None;
        }
    }

    private void StartShuffle(IContext context)
    {
        if (AnyOf(state.Neighbors(), context.Random) is { } neighbor)
        {
            var active = Sample(state.Neighbors(), ActiveInShuffle, context.Random);
            var passive = Sample(state.Passive, PassiveInShuffle, context.Random);
            context.Send(neighbor, new Shuffle(Id, [Id, .. active, .. passive], ActiveWalkLength));
        }
    }

    private void Forward(Shuffle shuffle, NodeId sender, IContext context)
    {
        if (shuffle.TimeToLive > 1 && NextHop(sender, shuffle.Origin, context.Random) is { } next)
        {
            context.Send(next, shuffle with { TimeToLive = shuffle.TimeToLive - 1 });
            return;
        }

        var reply = Sample(state.Passive, shuffle.Nodes.Length, context.Random);
        context.Send(shuffle.Origin, new ShuffleReply(reply, shuffle.Nodes));
        AddPassive(shuffle.Nodes, reply, context.Random);
    }

    /// <param name="sent">The entries to give up first, since the other side of a shuffle has them now.</param>
    private void AddPassive(NodeId[] nodes, NodeId[] sent, Random random)
    {
        List<NodeId> passive = [.. state.Passive];
        foreach (var node in nodes.Where(node => node != Id && !IsNeighbor(node) && !passive.Contains(node)))
        {
            if (passive.Count == passiveSize)
            {
                var spare = passive.FindIndex(entry => entry.IsAmong(sent));
                passive.RemoveAt(spare >= 0 ? spare : random.Next(passive.Count));
            }

            passive.Add(node);
        }

        state = state with { Passive = [.. passive] };
    }
}
