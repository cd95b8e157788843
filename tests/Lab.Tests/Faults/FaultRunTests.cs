using OrleansOverlay.Lab.Faults;

namespace OrleansOverlay.Lab.Tests.Faults;

public sealed class FaultRunTests
{
    [Theory]
    [InlineData("dex", 1, 6)]
    [InlineData("dex", 7, 24, Traits = ["Size", "Sweep"])]
    [InlineData("dex rebuild=simplified", 31, 4)]
    [InlineData("distance-halving", 35, 4)]
    [InlineData("skip-graph", 39, 6)]
    public void Histories_are_linearizable_and_the_overlay_and_its_copies_heal(string kind, int firstSeed, int seeds)
    {
        var blueprint = Blueprint.Parse(kind.Split(' ')[0], kind.Split(' ')[1..]);

        var reports = Enumerable.Range(firstSeed, seeds).Select(seed => FaultRun.Run(blueprint, seed)).ToList();

        Assert.Empty(reports.SelectMany(report => report.Violations.Select(violation => $"seed {report.Seed}: {violation}")));
        Assert.True(reports.Sum(report => report.Steps) > 10 * seeds && reports.Sum(report => report.Operations) > 100 * seeds);
    }

    [Fact]
    public void One_seed_fixes_a_run()
    {
        Assert.Equal(Transcript(3), Transcript(3));
        Assert.NotEqual(Transcript(3), Transcript(4));

        static List<string> Transcript(int seed)
        {
            List<string> lines = [];
            var report = FaultRun.Run(Blueprint.Parse("dex"), seed, lines.Add);
            return [.. lines, $"{report.Operations} {report.Messages} {report.Duration}"];
        }
    }
}
