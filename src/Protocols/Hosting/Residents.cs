namespace OrleansOverlay.Protocols.Hosting;

/// <summary>The actors on one host, the state that each last reported, and which of them the current step has changed.</summary>
internal sealed class Residents(HostId self, IResidence residence)
{
    /// <summary>How many actors are called at once, which bounds the host's own queues and how long its other work waits.</summary>
    public const int MaxAtOnce = 128;

    private readonly Dictionary<NodeId, Entry> nodes = [];
    private readonly Dictionary<NodeId, Entry> coordinators = [];
    private readonly List<Entry> order = [];
    private Dictionary<NodeId, (Identity Identity, NodeState? State)> beforeStep = [];
    private int generation;

    public int Count => nodes.Count;

    public IEnumerable<Member> Nodes => order.Select(entry => entry.Member);

    public NodeId Any(Random random) => order[random.Next(order.Count)].Id;

    public Member? Find(NodeId id) => nodes.GetValueOrDefault(id)?.Member;

    /// <summary>The node as the last step left it, whatever the step under way has done to it.</summary>
    public Member? AtRest(NodeId id) =>
        !beforeStep.TryGetValue(id, out var old) ? Find(id) : old.State is { } state ? new(old.Identity, state) : null;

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

    /// <summary>Hands each actor its messages in one call, and returns what they sent.</summary>
    public async Task<List<Envelope>> Deliver(List<Envelope> envelopes, NodeId supervisor, Tally tally)
    {
        List<Envelope> sent = [];
        await (envelopes.Count == 1
            ? DeliverTo(envelopes)
            : Task.WhenAll(envelopes.GroupBy(envelope => envelope.To).Select(group => DeliverTo([.. group]))));
        return sent;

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

            var handled = await entry.Resident.Handle(mail, supervisor);
            sent.AddRange(handled.Sent);
            tally.Traffic.Add(handled.Traffic);
            if (handled.Retired)
            {
                await Remove(to);
            }
            else if (handled.Changed is { } state)
            {
                NoteChange(entry);
                entry.State = state;
                tally.NoteChange(self);
            }
        }
    }

    public async Task<IReadOnlyList<NodeChange>> Settle()
    {
        var changes = beforeStep.Select(old => new NodeChange(old.Value.Identity, old.Value.State, Find(old.Key)?.State)).ToList();
        await residence.Settle(changes);
        beforeStep = [];
        residence.Settled(changes);
        return changes;
    }

    public async Task<ViewPage> View(int skip, bool thorough)
    {
        var page = order.Skip(skip).Take(ViewPage.MaxNodes).ToList();
        var members = await Task.WhenAll(page.Select(async entry => thorough && await entry.Resident.Read() is var seen
            ? new Member(entry.Identity!, (NodeState)seen.State, seen.Silo)
            : entry.Member));
        var sightings = await Task.WhenAll(coordinators.Values.Where(_ => skip == 0).ToList().Select(async entry =>
            await entry.Resident.Read() is var seen ? new CoordinatorView(entry.Id, seen.State, seen.Silo) : null!));
        return new ViewPage(members, sightings, thorough ? await residence.ReadVertices(members) : [], skip + page.Count < order.Count);
    }

    private Dictionary<NodeId, Entry> TableOf(NodeId id) => id.IsCoordinator ? coordinators : nodes;

    private async Task Install(NodeId id, Identity? identity, ActorState? state)
    {
        var resident = TableOf(id).GetValueOrDefault(id)?.Resident ?? residence.Open(id);
        var installed = await resident.Install(id, identity, state);
        if (TableOf(id).TryGetValue(id, out var entry))
        {
            NoteChange(entry);
            (entry.Identity, entry.State) = (identity, installed);
        }
        else
        {
            TableOf(id)[id] = entry = new Entry(id, resident) { Identity = identity, State = installed, Index = order.Count };
            if (identity is not null)
            {
                order.Add(entry);
                beforeStep.TryAdd(id, (identity, null));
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

        if (!id.IsCoordinator)
        {
            NoteChange(entry);
            (order[entry.Index], order[^1].Index) = (order[^1], entry.Index);
            order.RemoveAt(order.Count - 1);
        }

        return entry.Resident.Evict();
    }

    private void NoteChange(Entry entry)
    {
        if (entry.Identity is { } identity)
        {
            beforeStep.TryAdd(entry.Id, (identity, (NodeState)entry.State));
        }
    }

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
