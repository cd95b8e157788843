namespace OrleansOverlay.Protocols;

/// <summary>
/// Starts each kind of repair and waits for its end; the nodes do the work. It stands for the papers' adversary and failure detector:
/// it adds or removes nodes, and tells those who would notice. Whatever a kind cannot repair goes to the <see cref="Protocols.Census"/>.
/// </summary>
internal sealed class Repairs(Protocol protocol, INetwork network, Roster roster, Random random)
{
    public const string MoreThanHalf = "more than half of the nodes crashed at once";

    /// <summary>So that no call grows with the overlay.</summary>
    private const int MaxTickedAtOnce = 1024;

    private static readonly Dictionary<string, double> NoGauges = [];

    /// <summary>Repairs as many of these changes, all of one kind, as the protocol takes at once. Crashes are simultaneous.</summary>
    /// <returns>How many, from the first on.</returns>
    public async ValueTask<int> Apply(OpenStep step, ArraySegment<Change> changes)
    {
        var kind = changes[0].Kind;
        var limit = roster.Count == 0 ? 1 : Math.Clamp(protocol.BatchLimit(kind, roster.Count), 1, changes.Count);
        var (count, repair) = kind switch
        {
            ChangeKind.Join => (limit, await Admit(changes[..limit])),
            ChangeKind.Leave when protocol.HandsOver => await Dismiss(Named(changes[..limit])),
            ChangeKind.Leave => (limit, await Crash(Named(changes[..limit]))),
            _ => (changes.Count, await Crash(Named(changes))),
        };
        await Conclude(step, repair);
        return count;
    }

    /// <summary>Repairs all of these changes, in as few parts as the protocol allows.</summary>
    public async ValueTask ApplyAll(OpenStep step, ArraySegment<Change> changes)
    {
        while (changes.Count > 0)
        {
            changes = changes[await Apply(step, changes)..];
        }
    }

    /// <summary>Repairs the loss of nodes on hosts that have died. The roster holds the survivors only.</summary>
    public async ValueTask Heal(OpenStep step, List<NodeId> witnesses, Victims victims, int lost) =>
        await Conclude(step, roster.Count == 0 ? await Empty() : await Notify(witnesses, victims, lost));

    /// <summary>Every node in a kind with periodic work, and otherwise the actor that has unfinished work, if any has.</summary>
    public NodeId[] DueForTick(NodeId? unfinished)
    {
        if (protocol.Ticks is not null)
        {
            return [.. roster.Members.Select(member => member.Id)];
        }

        return unfinished is { } actor ? [actor] : [];
    }

    public async ValueTask Tick(OpenStep step, NodeId[] actors)
    {
        foreach (var page in actors.Chunk(MaxTickedAtOnce))
        {
            await Conclude(step, await network.RunToEnd(ToEach(page, new Tick())));
        }
    }

    public ValueTask Census(OpenStep step, string reason) => Conclude(step, CallForCensus(reason));

    private static Traffic CallForCensus(string reason) => new() { Outcomes = { new CensusNeeded(reason) } };

    private static Envelope[] ToEach(IEnumerable<NodeId> actors, Message message) =>
        [.. actors.Distinct().Select(id => new Envelope(NodeId.None, id, message))];

    /// <summary>How many of these nodes, from the first on, can leave together so that each has a neighbour that stays.</summary>
    private static int WithHeirs(List<NodeId> leavers, IReadOnlyList<IReadOnlyList<NodeId>> neighbors)
    {
        var places = leavers.Index().ToDictionary(leaver => leaver.Item, leaver => leaver.Index);
        var count = leavers.Count;
        for (var i = 0; i < leavers.Count; i++)
        {
            var lastToGo = neighbors[i].Select(id => places.GetValueOrDefault(id, int.MaxValue)).Append(i).Max();
            count = Math.Min(count, lastToGo);
        }

        return Math.Max(count, 1);
    }

    private List<Identity> Named(ArraySegment<Change> departures) => [.. departures.Select(departure => roster[departure.Node])];

    private NodeId AnyOfFirst(int members) => roster.Members[random.Next(members)].Id;

    private Identity Enrol(Change join)
    {
        var joiner = new Identity(roster.NewAddress(network.SlotFor(join.Host)), join.Node, join.Profile);
        roster.Add(joiner);
        return joiner;
    }

    private async ValueTask<Traffic> Admit(ArraySegment<Change> joins)
    {
        var members = roster.Count;
        var joiners = new List<Identity>(joins.Count);
        var envelopes = new List<Envelope>(joins.Count);
        foreach (var join in joins)
        {
            var contact = join.Via is { } via ? roster[via].Id : members > 0 ? AnyOfFirst(members) : NodeId.None;
            joiners.Add(Enrol(join));
            envelopes.Add(new Envelope(NodeId.None, joiners[^1].Id, new Join(contact) { Companions = joins.Count - 1 }));
        }

        await network.Spawn(joiners);
        return await network.RunToEnd(envelopes);
    }

    private async ValueTask<(int Count, Traffic Repair)> Dismiss(List<Identity> leavers)
    {
        if (leavers.Count == roster.Count)
        {
            leavers.ForEach(roster.Remove);
            return (leavers.Count, await Empty());
        }

        var going = leavers.ConvertAll(leaver => leaver.Id);
        var neighbors = await network.NeighborsOf(going);
        going = going.Count == 1 ? going : going[..WithHeirs(going, neighbors)];
        leavers[..going.Count].ForEach(roster.Remove);
        var traffic = ChooseHeirs(going, neighbors) is { } departed
            ? await network.RunToEnd(ToEach(going, new Leave(departed)))
            : CallForCensus("a node that left had no neighbour");
        await network.Remove(going);
        return (going.Count, traffic);
    }

    private async ValueTask<Traffic> Crash(List<Identity> victims)
    {
        victims.ForEach(roster.Remove);
        if (roster.Count == 0)
        {
            return await Empty();
        }

        var going = victims.ConvertAll(victim => victim.Id);
        var gone = going.ToHashSet();
        var neighbors = await network.NeighborsOf(going);
        var witnesses = neighbors.SelectMany(ids => ids).Where(id => !gone.Contains(id)).Distinct().ToList();
        await network.Remove(going);
        return await Notify(witnesses, new Victims(null, gone), gone.Count);
    }

    private async ValueTask<Traffic> Notify(List<NodeId> witnesses, Victims victims, int count)
    {
        if (count > roster.Count)
        {
            return CallForCensus(MoreThanHalf);
        }

        // The first contact leads, so a witness keeps the repair local. Those of a dead host are known only to their own hosts.
        var leader = victims.Slots is null && witnesses.Count > 0 ? witnesses[random.Next(witnesses.Count)] : AnyOfFirst(roster.Count);
        var contacts = Enumerable.Range(1, Math.Min(roster.Count, Crashed.MaxContacts) - 1).Select(_ => AnyOfFirst(roster.Count))
            .Prepend(leader);
        var crashed = new Crashed(victims, count, roster.Count, [.. contacts.Distinct()]);
        return await network.RunToEnd(ToEach(protocol.IsSupervised ? witnesses.Append(network.Supervisor) : witnesses, crashed));
    }

    /// <returns>Null if one of the nodes goes with all of its neighbours.</returns>
    private Departed? ChooseHeirs(List<NodeId> going, IReadOnlyList<IReadOnlyList<NodeId>> neighbors)
    {
        var gone = going.ToHashSet();
        Dictionary<NodeId, NodeId> heirs = [];
        foreach (var (id, around) in going.Zip(neighbors))
        {
            var staying = around.Where(neighbor => !gone.Contains(neighbor)).ToList();
            if (staying.Count == 0)
            {
                return null;
            }

            heirs[id] = staying[random.Next(staying.Count)];
        }

        return new Departed(heirs);
    }

    private async ValueTask<Traffic> Empty()
    {
        await network.Restore([], null);
        return new Traffic();
    }

    private async ValueTask Conclude(OpenStep step, Traffic repair)
    {
        step.Add(repair);
        if (repair.Outcomes.Find(outcome => outcome is CensusNeeded) is CensusNeeded needed)
        {
            var (reports, restoring) = await new Census(protocol, network, roster, random).Run();
            step.Add(restoring);
            step.Messages += reports;
            step.Census ??= needed.Reason;
        }

        if (roster.Count == 0)
        {
            step.Gauges = NoGauges;
        }
    }
}
