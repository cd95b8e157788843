namespace OrleansOverlay.Lab.Tests.EveryKind;

/// <summary>An overlay on a <see cref="FaultyNetwork"/>.</summary>
internal sealed class FaultyRun
{
    private int joined;

    public FaultyRun(string overlay, bool serializes = false)
    {
        Protocol = Suite.Parse(overlay).CreateProtocol();
        Network = new FaultyNetwork(Protocol, Random, serializes);
        Sequencer = new Sequencer(Protocol, Network, Random);
        Network.Roster = Sequencer.Roster;
    }

    public Random Random { get; } = new(Suite.Seed);

    public Protocol Protocol { get; }

    public FaultyNetwork Network { get; }

    public Sequencer Sequencer { get; }

    public ValueTask Apply(ChangeKind kind, int nodes = 1) => Sequencer.Apply(kind == ChangeKind.Join
        ? [.. Enumerable.Range(0, nodes).Select(_ => Change.Join($"n{++joined}"))]
        : [.. AnyNodes(nodes).Select(name => new Change(kind, name))]);

    public string[] AnyNodes(int count) => [.. Sequencer.Roster.Members.OrderBy(_ => Random.Next()).Take(count).Select(node => node.Name)];

    /// <summary>Has a census lay out a new overlay, which costs far less than its joins would.</summary>
    public async Task StartWith(int nodes)
    {
        await Network.Spawn([.. Enumerable.Range(0, nodes).Select(i =>
            new Identity(Sequencer.Roster.NewAddress(Network.Slots[i % Network.Slots.Count]), $"n{++joined}"))]);
        await Sequencer.Census("the overlay is new");
    }

    /// <summary>Crashes nodes at one instant, which must take one step.</summary>
    public async Task<StepReport> Crash(string[] victims)
    {
        List<StepReport> steps = [];
        Sequencer.StepEnded += steps.Add;
        await Sequencer.Apply(Array.ConvertAll(victims, name => Change.Crash(name)));
        Sequencer.StepEnded -= steps.Add;
        return Assert.Single(steps, step => step.Kind != StepKind.Tick);
    }

    /// <summary>Kills the oldest host, which has the supervisor. The survivors are told only which slot has died.</summary>
    /// <returns>Why a census followed, if one did.</returns>
    public async Task<string?> KillHost()
    {
        var victims = new Victims([Network.KillSlot()], Named: []);
        var lost = Sequencer.Roster.Members.Where(node => victims.Contains(node.Id)).ToList();
        lost.ForEach(Sequencer.Roster.Remove);
        var survivors = (await Network.View()).Nodes;
        var crashed = new Crashed(victims, lost.Count, survivors.Count, [.. survivors.Take(Crashed.MaxContacts).Select(node => node.Id)]);
        var told = survivors.Where(node => node.State.Neighbors().Any(victims.Contains)).Select(node => node.Id)
            .Concat(Protocol.IsSupervised ? [Network.Supervisor] : []);

        var traffic = await Network.RunToEnd([.. told.Select(id => new Envelope(NodeId.None, id, crashed))]);
        var reason = traffic.Outcomes.OfType<CensusNeeded>().FirstOrDefault()?.Reason;
        if (reason is not null)
        {
            await Sequencer.Census(reason);
        }

        return reason;
    }

    public async Task GrowTo(int nodes)
    {
        while (Sequencer.Roster.Count < nodes)
        {
            await Apply(ChangeKind.Join);
        }
    }

    /// <summary>Fails the network after so many messages, if the work gets that far.</summary>
    public async Task<bool> IsCutShort(int messages, Func<ValueTask> work)
    {
        Network.Fuse = messages;
        try
        {
            await work();
            return false;
        }
        catch (TimeoutException)
        {
            return true;
        }
        finally
        {
            Network.Fuse = -1;
        }
    }

    public async Task<OverlayView> Check(string when)
    {
        var view = await Network.View();
        Promises.AssertSound(Protocol, view, when);
        foreach (var (from, target) in Promises.SomeLookups(Protocol, view, 3, Random))
        {
            var traffic = await Network.RunToEnd([new Envelope(NodeId.None, from.Id, new Lookup(target))]);
            var arrived = traffic.Outcomes.OfType<Arrived>().FirstOrDefault();
            Promises.AssertArrived(arrived, from, target, name => view.Nodes.First(node => node.Name == name), when);
        }

        return view;
    }

    /// <summary>A census must leave an overlay that repairs itself again.</summary>
    public async Task CheckRepaired(string when)
    {
        await Check(when);
        Sequencer.StepEnded += NoCensus;
        foreach (var kind in (ChangeKind[])[ChangeKind.Join, ChangeKind.Crash, ChangeKind.Join, ChangeKind.Leave])
        {
            await Apply(kind);
        }

        Sequencer.StepEnded -= NoCensus;
        await Check($"{when} and then four changes");

        void NoCensus(StepReport step) => Assert.True(step.Census is null, $"seed {Suite.Seed}, {when}: {step}");
    }
}
