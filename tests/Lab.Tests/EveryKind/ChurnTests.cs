namespace OrleansOverlay.Lab.Tests.EveryKind;

/// <summary>Each run also holds that no single change needs a census, and that lookups reach the owner along real links.</summary>
public sealed class ChurnTests
{
    [Theory]
    [MemberData(nameof(Suite.Attacks), MemberType = typeof(Suite))]
    public Task Every_step_is_sound_from_no_nodes_up_and_back_under_each_adversary(string kind, string adversary, int peak) =>
        new WatchedRun(kind, _ => 1).RoundTrip(adversary, peak);

    [Theory]
    [MemberData(nameof(Suite.Variants), MemberType = typeof(Suite))]
    public Task Every_step_is_sound_with_each_value_of_each_setting(string overlay) =>
        new WatchedRun(overlay, _ => 1).RoundTrip("random", Suite.IsFull ? 300 : 24);

    [Theory]
    [MemberData(nameof(Suite.Peaks), MemberType = typeof(Suite))]
    public async Task An_overlay_grows_shrinks_to_nothing_and_starts_again(string kind, int peak)
    {
        var run = new WatchedRun(kind, nodes => Suite.IsFull ? 1 : nodes / 2);

        await run.Create("grow").PlayUntil(peak);
        run.Check("at the peak", lookups: 150);
        await run.Create("shrink").PlayUntil(0);
        await run.Create("grow").PlayUntil(5);

        run.Check("in its second life", lookups: 15);
    }

    [Theory]
    [MemberData(nameof(Suite.Defaults), MemberType = typeof(Suite))]
    public void Any_node_of_a_tiny_overlay_can_leave_or_crash_and_come_back(string kind)
    {
        var simulator = new WatchedRun(kind, _ => 1).Simulator;
        for (var nodes = 1; nodes <= 6; nodes++)
        {
            simulator.GrowTo(nodes);
            foreach (var name in simulator.Roster.Members.Select(member => member.Name).ToList())
            {
                Array.ForEach(
                    [Change.Crash(name), Change.Join(name), Change.Leave(name), Change.Join(name)], change => simulator.Apply(change));
            }
        }

        Assert.Equal(0, simulator.Censuses);
    }
}
