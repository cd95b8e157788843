using OrleansOverlay.Lab.Adversaries;

namespace OrleansOverlay.Lab.Tests.EveryKind;

/// <summary>A simulator that fails the test as soon as a step breaks a promise.</summary>
internal sealed class WatchedRun
{
    private readonly Random random = new(Suite.Seed);
    private long lastChecked;

    public WatchedRun(string overlay, Func<int, int> interval)
        : this(new Simulator(Suite.Parse(overlay), Suite.Seed), interval)
    {
    }

    /// <param name="interval">How many steps may pass between two checks, given the size.</param>
    public WatchedRun(Simulator simulator, Func<int, int> interval)
    {
        Simulator = simulator;
        Simulator.Sequencer.StepEnded += step =>
        {
            Assert.False(step is { Changed: 1, Census: not null }, $"seed {Suite.Seed}: one node's change needed a census: {step}");
            if (step.Number - lastChecked >= interval(step.Nodes))
            {
                lastChecked = step.Number;
                Check($"after step {step.Number} ({step.Kind})", lookups: 3);
            }
        };
    }

    public Simulator Simulator { get; }

    /// <summary>From no nodes up to a peak, some steps as the adversary likes, and back to none.</summary>
    public async Task RoundTrip(string adversary, int peak)
    {
        await Create(adversary).PlayUntil(peak);
        Check("at the peak", lookups: 60);

        var (free, end) = (Create(adversary), Simulator.Sequencer.Steps + (peak / 2));
        while (Simulator.Sequencer.Steps < end)
        {
            await free.Step();
        }

        await free.PlayUntil(0);
        Assert.Empty(Simulator.View().Nodes);
    }

    public Adversary Create(string adversary) => Adversary.Create(adversary, Simulator.AsTarget(), random.Next());

    public void Check(string when, int lookups)
    {
        var view = Simulator.View();
        Assert.Equal(Simulator.Roster.Count, view.Nodes.Count);
        Promises.AssertSound(Simulator.Protocol, view, when);
        foreach (var (from, target) in Promises.SomeLookups(Simulator.Protocol, view, lookups, random))
        {
            Promises.AssertArrived(Simulator.Route(from.Name, target), from, target, Find, when);
        }
    }

    private Member Find(string name) => new(Simulator[name].Identity, Simulator[name].State);
}
