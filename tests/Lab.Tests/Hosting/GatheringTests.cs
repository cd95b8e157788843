using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Lab.Tests.Hosting;

/// <summary>Counts of steps, in simulated time.</summary>
public sealed class GatheringTests
{
    private const int Changes = 100;

    [Theory]
    [InlineData("dex")]
    [InlineData("lift")]
    public void Changes_that_come_steadily_from_many_callers_share_their_steps(string kind)
    {
        var cluster = SimulatedHosts.Of(kind);
        cluster.Run(async () =>
        {
            await cluster.Start(silos: 1, nodes: 40);
            var before = cluster.Leader.Driver.Totals.Steps;

            await cluster.Command(async driver =>
            {
                List<Task> joins = [driver.Apply([Change.Join("first")])];
                foreach (var join in SimulatedHosts.Joins(Changes, "late"))
                {
                    joins.Add(driver.Apply([join]));
                    await Task.Delay(Gathering.Window / 5, cluster.Leader.Process.Time);
                }

                await Task.WhenAll(joins);
            });

            Assert.InRange(cluster.Leader.Driver.Totals.Steps - before, 1, Changes / 4);
            await cluster.Whole();
        });
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(4, 4)]
    public void Callers_who_wait_for_each_answer_are_seldom_kept_waiting(int callers, int expected)
    {
        var time = new ManualTime();
        var (gathering, waits) = (new Gathering(time), 0);
        for (var step = 0; step < 400; step++)
        {
            var ended = time.GetTimestamp();
            time.Advance(TimeSpan.FromMilliseconds(1));
            for (var caller = 0; caller < callers; caller++)
            {
                gathering.Arrived(overlaps: caller > 0);
            }

            for (; gathering.Wait(ended) is { } wait; waits++)
            {
                time.Advance(wait);
            }

            time.Advance(TimeSpan.FromMilliseconds(5));
        }

        Assert.Equal(expected, waits);
    }

    private sealed class ManualTime : TimeProvider
    {
        private long now;

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => now;

        public void Advance(TimeSpan by) => now += by.Ticks;
    }
}
