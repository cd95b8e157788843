using System.Text;
using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Snapshots;

namespace OrleansOverlay.Lab.Tests.EveryKind;

public sealed class RepeatabilityTests
{
    [Theory]
    [MemberData(nameof(Suite.Variants), MemberType = typeof(Suite))]
    public void The_same_seed_gives_the_same_bytes(string overlay)
    {
        var first = Simulate(overlay, Suite.Seed);

        Assert.Equal(first, Simulate(overlay, Suite.Seed));
        Assert.NotEqual(first, Simulate(overlay, Suite.Seed + 1));
    }

    [Theory]
    [MemberData(nameof(Suite.Variants), MemberType = typeof(Suite))]
    public async Task A_run_is_the_same_when_every_message_outcome_and_state_goes_through_the_Orleans_serializer(string overlay)
    {
        var nodes = Suite.Effort(overlay, light: 10, usual: 32, full: 300);

        Assert.Equal(await Live(overlay, nodes, serializes: false), await Live(overlay, nodes, serializes: true));
    }

    private static string Simulate(string overlay, int seed)
    {
        var (simulator, log) = (new Simulator(Suite.Parse(overlay), seed), new StringBuilder());
        simulator.Sequencer.StepEnded += step => log.Append(step);
        simulator.AttackUntil("random", 20, seed);
        simulator.Lose(simulator.Roster.Members[0].Name, simulator.Roster.Members[7].Name);
        simulator.Attack("random", 10, seed);
        return log.Append(Snapshot.Of(simulator).ToJsonString()).ToString();
    }

    /// <summary>Meets every kind of step: single changes up and down, batches, ticks, and a census.</summary>
    private static async Task<List<string>> Live(string overlay, int nodes, bool serializes)
    {
        var (run, log) = (new FaultyRun(overlay, serializes), new List<string>());
        run.Sequencer.StepEnded += step => log.Add(step.ToString());

        await run.GrowTo(nodes);
        await run.Sequencer.Tick();
        await Record("at the peak");
        foreach (var kind in (ChangeKind[])[ChangeKind.Crash, ChangeKind.Join, ChangeKind.Leave])
        {
            await run.Apply(kind, 2 + (nodes / 16));
        }

        run.Network.KillSlot();
        await run.Sequencer.Census("a host died");
        await Record("after a census");
        while (run.Sequencer.Roster.Count > 1)
        {
            await run.Apply(run.Sequencer.Roster.Count % 2 == 0 ? ChangeKind.Crash : ChangeKind.Leave);
        }

        await Record("at the end");
        return log;

        async Task Record(string when) => log.Add(Snapshot.Of(Suite.Parse(overlay), run.Protocol, await run.Check(when)).ToJsonString());
    }
}
