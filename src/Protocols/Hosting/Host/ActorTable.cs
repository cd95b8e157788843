namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// The actors on one host, the state that each last reported, and the undo log of the open step. An actor enters the log before its
/// first message of a step, even one that leaves its state as it was, because it may remember that message until the step ends.
/// A query enters it only by changing its state.
/// </summary>
internal sealed class ActorTable(HostId self, IResidence residence)
{
    /// <summary>How many actors are called at once, which bounds the host's own queues and how long its other work waits.</summary>
    public const int MaxAtOnce = 128;

    private readonly Dictionary<NodeId, Entry> nodes = [];
    private readonly Dictionary<NodeId, Entry> coordinators = [];
    private readonly List<Entry> order = [];

    /// <summary>A null state stands for an actor that the open step created.</summary>
    private Dictionary<NodeId, (Identity? Identity, ActorState? State)> undoLog = [];

    /// <summary>The actors that the open step has brought from other hosts, as they came, and those that it has sent off.</summary>
    private Dictionary<NodeId, ActorState> received = [];
    private HashSet<NodeId> sentOff = [];
    private int generation;

    public int Count => nodes.Count;

    /// <summary>The nodes that are here, and those that the open step has removed.</summary>
    public IEnumerable<Member> Everyone => order.Select(entry => entry.Member)
        .Concat(undoLog.Keys.Where(id => !nodes.ContainsKey(id)).Select(Committed).OfType<Member>());

    /// <summary>The actors whose states the open step has changed, with null for one that it has removed. A move changes none.</summary>
    public IEnumerable<(NodeId Id, ActorState? State)> Changed => undoLog.Keys
        .Where(id => !sentOff.Contains(id) && !ReferenceEquals(StateBefore(id), StateOf(id))).Select(id => (id, StateOf(id)));

    public NodeId Any(Random random) => order[random.Next(order.Count)].Id;

    public Member? Find(NodeId id) => nodes.GetValueOrDefault(id)?.Member;

    public ActorState? StateOf(NodeId id) => TableOf(id).GetValueOrDefault(id)?.State;

    /// <summary>The node as the last commit left it, whatever the open step has done to it.</summary>
    public Member? Committed(NodeId id)
    {
        if (!undoLog.TryGetValue(id, out var earlier))
        {
            return Find(id);
        }

        return earlier is ({ } identity, NodeState state) ? new Member(identity, state) : null;
    }

    public bool IsBeingAmended(NodeId id) =>
        undoLog.TryGetValue(id, out var earlier) && nodes.TryGetValue(id, out var entry) && entry.Identity != earlier.Identity;

    public IEnumerable<NodeId> WitnessesOf(Victims victims) =>
        order.Where(entry => ((NodeState)entry.State).Neighbors().Any(victims.Contains)).Select(entry => entry.Id);

    public Task Install(IEnumerable<(NodeId Id, Identity? Identity, ActorState? State)> actors) =>
        residence.InTurns(actors, actor => Install(actor.Id, actor.Identity, actor.State));

    public Task Remove(IEnumerable<NodeId> ids) => residence.InTurns(ids.SelectMany(id => (NodeId[])[id, id.Coordinator]), Remove);

    /// <summary>Removes the actors that now belong on other hosts.</summary>
    /// <returns>Their addresses.</returns>
    public async Task<NodeId[]> SendOff(Func<NodeId, bool> belongsElsewhere)
    {
        NodeId[] leavers = [.. nodes.Keys.Concat(coordinators.Keys).Where(belongsElsewhere)];
        sentOff.UnionWith(leavers);
        await residence.InTurns(leavers, Remove);
        BeginGeneration();
        return leavers;
    }

    public async Task Receive(IEnumerable<(NodeId Id, Identity? Identity, ActorState? State)> actors)
    {
        await residence.InTurns(actors, async actor =>
        {
            await Install(actor.Id, actor.Identity, actor.State);
            if (actor.State is not null)
            {
                received[actor.Id] = StateOf(actor.Id)!;
            }
        });
        BeginGeneration();
    }

    /// <summary>Forgets which actors have been installed, so that the next sweep keeps only those installed from now on.</summary>
    public void BeginGeneration() => generation++;

    public async Task Sweep()
    {
        await residence.InTurns(
            [.. nodes.Values.Concat(coordinators.Values).Where(entry => entry.Generation != generation).Select(entry => entry.Id)], Remove);
        BeginGeneration();
    }

    public Task GiveWay() => residence.GiveWay();

    /// <summary>Hands each actor its messages in one call, and adds what they sent to a list.</summary>
    /// <param name="inStep">False for what runs beside the steps, which is never undone.</param>
    public Task Deliver(List<Envelope> envelopes, Tally tally, bool inStep, List<Envelope> sent)
    {
        return envelopes.Count == 1
            ? DeliverTo(envelopes)
            : Task.WhenAll(envelopes.GroupBy(envelope => (envelope.To, (envelope.Message as VertexQuery)?.Vertex))
                .Select(group => DeliverTo([.. group])));

        async Task DeliverTo(List<Envelope> mail)
        {
            var to = mail[0].To;
            if (to.IsCoordinator && !coordinators.ContainsKey(to) && (to == NodeId.Supervisor || nodes.ContainsKey(to.Coordinator)))
            {
                await Install(to, null, null);
            }

            if (!TableOf(to).TryGetValue(to, out var entry))
            {
                return;
            }

            Touch(entry, tally, inStep && mail.Exists(envelope => envelope.Message is not Query));
            var handled = await (mail[0].Message is VertexQuery query && residence.Cross(query.Vertex, mail) is { } crossing
                ? crossing
                : entry.Resident.Handle(mail));
            sent.AddRange(handled.Sent);
            tally.Traffic.Add(handled.Traffic);
            foreach (var outcome in handled.Traffic.Outcomes)
            {
                residence.Reported(to, outcome);
            }

            if (handled.Retired)
            {
                await Remove(to);
            }
            else if (handled.Changed is { } state)
            {
                Touch(entry, tally, inStep);
                entry.State = state;
            }
        }
    }

    /// <summary>Lets the open step stand.</summary>
    /// <returns>The nodes that it changed.</returns>
    public List<NodeChange> Commit()
    {
        List<NodeChange> changes = [];
        foreach (var (id, (identity, _)) in undoLog)
        {
            var (before, after) = (StateBefore(id), StateOf(id));
            if (identity is not null && !ReferenceEquals(before, after))
            {
                changes.Add(new NodeChange(identity, (NodeState?)before, (NodeState?)after, sentOff.Contains(id)));
            }
        }

        (undoLog, received, sentOff) = ([], [], []);
        BeginGeneration();
        return changes;
    }

    /// <summary>Puts every actor back as the last commit left it. The log stays until the end, so an undo can be run again.</summary>
    public async Task Undo()
    {
        await residence.InTurns([.. undoLog], logged => logged.Value.State is { } state
            ? Install(logged.Key, logged.Value.Identity, state)
            : Remove(logged.Key));
        (undoLog, received, sentOff) = ([], [], []);
    }

    public async Task<ViewPage> View(int skip, bool thorough)
    {
        var page = order.Skip(skip).Take(ViewPage.MaxNodes).ToList();
        var members = thorough ? await Task.WhenAll(page.Select(ReadNode)) : [.. page.Select(entry => entry.Member)];
        members = Array.ConvertAll(members, member => member with { Host = self });
        var sightings = skip == 0 ? await Task.WhenAll(coordinators.Values.ToList().Select(ReadCoordinator)) : [];
        return new ViewPage(members, sightings, thorough ? await residence.ReadVertices(members) : [], skip + page.Count < order.Count);
    }

    private static async Task<Member> ReadNode(Entry entry)
    {
        var seen = await entry.Resident.Read();
        return new Member(entry.Identity!, (NodeState)seen.State, seen.Silo);
    }

    private async Task<CoordinatorView> ReadCoordinator(Entry entry)
    {
        var seen = await entry.Resident.Read();
        return new CoordinatorView(entry.Id, seen.State, seen.Silo) { Host = self };
    }

    private ActorState? StateBefore(NodeId id) => received.GetValueOrDefault(id) ?? undoLog[id].State;

    private Dictionary<NodeId, Entry> TableOf(NodeId id) => id.IsCoordinator ? coordinators : nodes;

    private async Task Install(NodeId id, Identity? identity, ActorState? state)
    {
        var resident = TableOf(id).GetValueOrDefault(id)?.Resident ?? residence.Open(id);
        var installed = await resident.Install(id, identity, state);
        if (TableOf(id).TryGetValue(id, out var entry))
        {
            Log(entry);
            (entry.Identity, entry.State) = (identity, installed);
        }
        else
        {
            undoLog.TryAdd(id, (identity, null));
            TableOf(id)[id] = entry = new Entry(id, resident) { Identity = identity, State = installed, Index = order.Count };
            if (identity is not null)
            {
                order.Add(entry);
            }
        }

        entry.Generation = state is null ? generation - 1 : generation;
    }

    private Task Remove(NodeId id)
    {
        if (!TableOf(id).Remove(id, out var entry))
        {
            return Task.CompletedTask;
        }

        Log(entry);
        if (!id.IsCoordinator)
        {
            (order[entry.Index], order[^1].Index) = (order[^1], entry.Index);
            order.RemoveAt(order.Count - 1);
        }

        return entry.Resident.Evict();
    }

    private void Touch(Entry entry, Tally tally, bool mayChange)
    {
        if (mayChange)
        {
            Log(entry);
            tally.NoteChange(self);
        }
    }

    private void Log(Entry entry) => undoLog.TryAdd(entry.Id, (entry.Identity, entry.State));

    private sealed class Entry(NodeId id, IResident resident)
    {
        public NodeId Id => id;

        public IResident Resident => resident;

        public required Identity? Identity { get; set; }

        public required ActorState State { get; set; }

        public int Index { get; set; }

        public int Generation { get; set; }

        public Member Member => new(Identity!, (NodeState)State);
    }
}
