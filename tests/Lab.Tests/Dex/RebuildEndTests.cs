using OrleansOverlay.Lab.Tests.EveryKind;

namespace OrleansOverlay.Lab.Tests.Dex;

public sealed class RebuildEndTests
{
    [Fact]
    public async Task A_rebuild_is_under_way_until_its_last_tick_has_settled()
    {
        var run = new FaultyRun("dex");
        await run.GrowTo(40);
        while (!run.Sequencer.HasUnfinishedWork)
        {
            Assert.InRange(run.Sequencer.Roster.Count, 40, 400);
            await run.Apply(ChangeKind.Join);
        }

        List<bool> underWay = [];
        run.Network.Settling = () => underWay.Add(run.Sequencer.HasUnfinishedWork);
        while (run.Sequencer.HasUnfinishedWork)
        {
            Assert.InRange(underWay.Count, 0, 1000);
            await run.Sequencer.Tick();
        }

        Assert.True(underWay is [.., true], $"seed {Suite.Seed}: the rebuild counted as over while its last tick settled");
    }
}
