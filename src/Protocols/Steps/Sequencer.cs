namespace OrleansOverlay.Protocols;

/// <summary>
/// Numbers an overlay's steps and runs one at a time, as the papers assume. It starts a repair and waits for its end;
/// the nodes do the repair. It holds no topology, and sees the whole graph only in a census.
/// </summary>
public sealed class Sequencer(Protocol protocol, INetwork network, Random random)
{
    private NodeId? unfinished;

    public event Action<StepReport>? StepEnded;

    public Roster Roster { get; } = new();

    public long Steps { get; internal set; }

    /// <summary>Whether a rebuild is under way, which <see cref="Tick"/> moves on when there is no churn.</summary>
    public bool HasUnfinishedWork => unfinished is not null;

    public IReadOnlyDictionary<string, double> Gauges { get; private set; } = new Dictionary<string, double>();

    /// <summary>Applies a batch as its crashes, then its leaves, then its joins, in as few steps as the protocol allows.</summary>
    public async ValueTask Apply(IReadOnlyList<Change> batch)
    {
        Roster.Check(batch);
        foreach (var kind in (ChangeKind[])[ChangeKind.Crash, ChangeKind.Leave, ChangeKind.Join])
        {
            var rest = new ArraySegment<Change>([.. batch.Where(change => change.Kind == kind)]);
            while (rest.Count > 0)
            {
                var size = Math.Clamp(StepLimit(kind), 1, rest.Count);
                var traffic = kind == ChangeKind.Join ? await Admit(rest[..size]) : await Dismiss(kind, rest[..size]);
                await EndStep(
                    kind switch { ChangeKind.Crash => StepKind.Crash, ChangeKind.Leave => StepKind.Leave, _ => StepKind.Join }, size,
                    traffic);
                rest = rest[size..];
            }
        }
    }

    public async ValueTask Tick()
    {
        if (unfinished is { } actor)
        {
            await EndStep(StepKind.Tick, 0, await network.RunToEnd([new Envelope(NodeId.None, actor, new Tick())]));
        }
    }

    /// <summary>Repairs the overlay from whatever the hosts hold, and moves nodes off the hosts that may no longer have any.</summary>
    /// <param name="rebalance">Whether also to even out the nodes among the hosts.</param>
    public ValueTask Census(string reason, bool rebalance = false) => EndStep(StepKind.Census, 0, CallForCensus(reason), rebalance);

    private static Traffic CallForCensus(string reason) => new() { Outcomes = { new CensusNeeded(reason) } };

    private int StepLimit(ChangeKind kind) => Roster.Count == 0 ? 1
        : kind == ChangeKind.Crash && protocol.HealsBatches ? Roster.Count
        : protocol.BatchLimit(kind, Roster.Count);

    private async ValueTask<Traffic> Admit(IReadOnlyList<Change> joins)
    {
        var members = Roster.Count;
        var joiners = new List<Identity>(joins.Count);
        var envelopes = new List<Envelope>(joins.Count);
        foreach (var join in joins)
        {
            var contact = join.Via is { } via ? Roster[via].Id : members > 0 ? Roster.Members[random.Next(members)].Id : NodeId.None;
            var joiner = new Identity(Roster.NewAddress(join.Host ?? Roster.LeastLoaded(network.Hosts)), join.Node, join.Profile);
            Roster.Add(joiner);
            joiners.Add(joiner);
            envelopes.Add(new Envelope(NodeId.None, joiner.Id, new Join(contact)));
        }

        await network.Spawn(joiners);
        return await network.RunToEnd(envelopes);
    }

    private async ValueTask<Traffic> Dismiss(ChangeKind kind, IReadOnlyList<Change> departures)
    {
        var identities = departures.Select(departure => Roster[departure.Node]).ToList();
        identities.ForEach(Roster.Remove);
        if (Roster.Count == 0)
        {
            await network.Restore([], null);
            return new Traffic();
        }

        var going = identities.ConvertAll(identity => identity.Id);
        var gone = going.ToHashSet();
        var witnesses = (await network.NeighborsOf(going)).Select(neighbors => neighbors.Where(id => !gone.Contains(id)).ToList()).ToList();
        if (kind == ChangeKind.Crash && protocol.HealsBatches)
        {
            await network.Remove(going);
            var noticing = witnesses.SelectMany(ids => ids).Distinct().ToList();
            NodeId[] contacts = [.. Enumerable.Range(0, Math.Min(Roster.Count, Crashed.MaxContacts))
                .Select(i => i == 0 ? noticing[random.Next(noticing.Count)] : Roster.Members[random.Next(Roster.Count)].Id).Distinct()];
            var crashed = new Crashed(new Victims(null, gone), gone.Count, Roster.Count, contacts);
            var told = noticing.Concat(protocol.IsSupervised ? [network.Supervisor] : []);
            return await network.RunToEnd([.. told.Select(id => new Envelope(NodeId.None, id, crashed))]);
        }

        if (witnesses.Exists(neighbors => neighbors.Count == 0))
        {
            await network.Remove(going);
            return CallForCensus("a node departed together with all of its neighbours");
        }

        var departed = new Departed(going.Zip(witnesses, (id, neighbors) => (id, neighbors[random.Next(neighbors.Count)])).ToDictionary());
        if (kind == ChangeKind.Crash)
        {
            await network.Remove(going);
            return await network.RunToEnd(
                [.. witnesses.SelectMany(ids => ids).Distinct().Select(id => new Envelope(NodeId.None, id, departed))]);
        }

        var traffic = await network.RunToEnd([.. going.Select(id => new Envelope(NodeId.None, id, new Leave(departed)))]);
        await network.Remove(going);
        return traffic;
    }

    private async ValueTask EndStep(StepKind kind, int changed, Traffic traffic, bool rebalance = false)
    {
        var (messages, rounds) = (traffic.Messages, traffic.Rounds);
        var census = traffic.Outcomes.OfType<CensusNeeded>().FirstOrDefault();
        if (census is not null)
        {
            (var reports, traffic) = await new Census(protocol, network, Roster, random).Run(rebalance);
            (messages, rounds) = (messages + reports + traffic.Messages, rounds + traffic.Rounds);
        }

        // Settling comes first, or a status would show a rebuild as over while its last vertices and keys still move.
        var edgeChanges = await network.Settle();
        unfinished = traffic.Outcomes.OfType<Unfinished>().LastOrDefault()?.Actor;
        Gauges = Roster.Count == 0 ? new Dictionary<string, double>() : traffic.Outcomes.OfType<Gauges>().LastOrDefault()?.Values ?? Gauges;
        Steps++;
        StepEnded?.Invoke(new StepReport(Steps, kind, changed, Roster.Count, messages, rounds, edgeChanges, census?.Reason));
    }
}
