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
    }

    public Random Random { get; } = new(Suite.Seed);

    public Protocol Protocol { get; }

    public FaultyNetwork Network { get; }

    public Sequencer Sequencer { get; }

    public ValueTask Apply(ChangeKind kind, int nodes = 1) => Sequencer.Apply(kind == ChangeKind.Join
        ? [.. Enumerable.Range(0, nodes).Select(_ => Change.Join($"n{++joined}"))]
        : [.. Sequencer.Roster.Members.OrderBy(_ => Random.Next()).Take(nodes).Select(node => new Change(kind, node.Name))]);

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
