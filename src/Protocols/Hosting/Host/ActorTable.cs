namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// The actors on one host, the state that each last reported, and the undo log of the open step. An actor enters the log before its
/// first message of a step, even one that leaves its state as it was, because it may remember that message until the step ends.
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
    private int generation;

    public int Count => nodes.Count;

    public bool HasOpenStep => undoLog.Count > 0;

    public IEnumerable<Member> Nodes => order.Select(entry => entry.Member);

    /// <summary>The nodes that are here, and those that the open step has removed.</summary>
    public IEnumerable<Identity> Everyone =>
        order.Select(entry => entry.Identity).Union(undoLog.Values.Select(earlier => earlier.Identity)).OfType<Identity>();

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

    /// <summary>A page of the nodes that the last commit left here.</summary>
    public Identity[] Names(int skip)
    {
        var untouched = order.Where(entry => !undoLog.ContainsKey(entry.Id)).Select(entry => entry.Identity);
        var touched = undoLog.Values.Where(earlier => earlier.State is not null).Select(earlier => earlier.Identity);
        return [.. untouched.Concat(touched).OfType<Identity>().Skip(skip).Take(ViewPage.MaxNodes)];
    }

    public IEnumerable<NodeId> WitnessesOf(Victims victims) =>
        order.Where(entry => ((NodeState)entry.State).Neighbors().Any(victims.Contains)).Select(entry => entry.Id);

    public Task Install(IEnumerable<(NodeId Id, Identity? Identity, ActorState? State)> actors) =>
        residence.InTurns(actors, actor => Install(actor.Id, actor.Identity, actor.State));

    public Task Remove(IEnumerable<NodeId> ids) => residence.InTurns(ids.SelectMany(id => (NodeId[])[id, id.Coordinator]), Remove);

    /// <summary>Forgets which actors have been installed, so that the next sweep keeps only those installed from now on.</summary>
    public void BeginGeneration() => generation++;

    public async Task Sweep()
    {
        await residence.InTurns(
            [.. nodes.Values.Concat(coordinators.Values).Where(entry => entry.Generation != generation).Select(entry => entry.Id)], Remove);
        BeginGeneration();
    }

    public Task GiveWay() => residence.GiveWay();

    /// <summary>Hands a message to its actor at once, if that takes no call.</summary>
    /// <param name="inStep">False for what runs beside the steps, which is never undone.</param>
    /// <returns>False if it must go through <see cref="Deliver"/>.</returns>
    public bool TryDeliver(in Envelope envelope, Mailroom mailroom, Tally tally, bool inStep)
    {
        // A coordinator comes and goes with its messages, and a vertex's query goes to the vertex's own resident.
        if (envelope.Message is VertexQuery || !nodes.TryGetValue(envelope.To, out var entry) || entry.Direct is not { } resident)
        {
            return false;
        }

        Touch(entry, tally, inStep && envelope.Message is not Query);
        var reported = mailroom.Traffic.Outcomes.Count;
        (entry.State, var isRetired) = resident.Deliver(mailroom, envelope);
        Invariant.Holds(!isRetired, "only a coordinator retires");
        Report(entry, mailroom.Traffic.Outcomes, reported);
        return true;
    }

    /// <summary>Hands each actor its messages in one call, and adds what they sent to a list.</summary>
    /// <inheritdoc cref="TryDeliver" path="/param"/>
    public Task Deliver(List<Envelope> envelopes, NodeId supervisor, Tally tally, bool inStep, List<Envelope> sent)
    {
        return envelopes.Count == 1
            ? DeliverTo(envelopes)
            : Task.WhenAll(envelopes.GroupBy(envelope => (envelope.To, ForVertex: envelope.Message as VertexQuery))
                .Select(group => DeliverTo([.. group])));

        async Task DeliverTo(List<Envelope> mail)
        {
            var to = mail[0].To;
            if (to.IsCoordinator && !coordinators.ContainsKey(to) && (to == supervisor || nodes.ContainsKey(to.Coordinator)))
            {
                await Install(to, null, null);
            }

            if (!TableOf(to).TryGetValue(to, out var entry))
            {
                return;
            }

            Touch(entry, tally, inStep && mail.Exists(envelope => envelope.Message is not Query));
            var handled = await (mail is [{ Message: VertexQuery query }] && residence.OpenVertex(query.Vertex) is { } vertex
                ? vertex.Handle(mail[0], entry.Identity!)
                : (entry.Direct ?? entry.Resident).Handle(mail, supervisor));
            sent.AddRange(handled.Sent);
            tally.Traffic.Add(handled.Traffic);
            Report(entry, handled.Traffic.Outcomes, 0);
            if (handled.Retired)
            {
                await Remove(to);
            }
            else if (handled.Changed is { } state)
            {
                entry.State = state;
            }
        }
    }

    /// <summary>Lets the open step stand.</summary>
    /// <returns>The nodes that it changed.</returns>
    public List<NodeChange> Commit()
    {
        List<NodeChange> changes = [];
        foreach (var (id, (identity, before)) in undoLog)
        {
            if (identity is not null && StateOf(id) is var after && !ReferenceEquals(before, after))
            {
                changes.Add(new NodeChange(identity, (NodeState?)before, (NodeState?)after));
            }
        }

        undoLog = [];
        BeginGeneration();
        return changes;
    }

    /// <summary>Puts every actor back as the last commit left it. The log stays until the end, so an undo can be run again.</summary>
    public async Task Undo()
    {
        await residence.InTurns([.. undoLog], logged => logged.Value.State is { } state
            ? Install(logged.Key, logged.Value.Identity, state)
            : Remove(logged.Key));
        undoLog = [];
    }

    public async Task<ViewPage> View(int skip, bool thorough)
    {
        var page = order.Skip(skip).Take(ViewPage.MaxNodes).ToList();
        var members = thorough ? await Task.WhenAll(page.Select(ReadNode)) : [.. page.Select(entry => entry.Member)];
        var sightings = skip == 0 ? await Task.WhenAll(coordinators.Values.ToList().Select(ReadCoordinator)) : [];
        return new ViewPage(members, sightings, thorough ? await residence.ReadVertices(members) : [], skip + page.Count < order.Count);
    }

    private static async Task<Member> ReadNode(Entry entry)
    {
        var seen = await entry.Resident.Read();
        return new Member(entry.Identity!, (NodeState)seen.State, seen.Silo);
    }

    private static async Task<CoordinatorView> ReadCoordinator(Entry entry)
    {
        var seen = await entry.Resident.Read();
        return new CoordinatorView(entry.Id, seen.State, seen.Silo);
    }

    private Dictionary<NodeId, Entry> TableOf(NodeId id) => id.IsCoordinator ? coordinators : nodes;

    private async Task Install(NodeId id, Identity? identity, ActorState? state)
    {
        Invariant.Holds(id.Host == self, "an actor runs on the host that its address names");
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

    private void Report(Entry entry, List<Outcome> outcomes, int from)
    {
        for (var index = from; index < outcomes.Count; index++)
        {
            residence.Reported(entry.Id, outcomes[index]);
        }
    }

    private void Log(Entry entry) => undoLog.TryAdd(entry.Id, (entry.Identity, entry.State));

    private sealed class Entry(NodeId id, IResident resident)
    {
        public NodeId Id => id;

        public IResident Resident => resident;

        public Resident? Direct => (resident as IDirectResident)?.Direct;

        public required Identity? Identity { get; set; }

        public required ActorState State { get; set; }

        public int Index { get; set; }

        public int Generation { get; set; }

        public Member Member => new(Identity!, (NodeState)State);
    }
}
