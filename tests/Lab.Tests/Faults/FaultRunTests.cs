using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Store;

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

    [Theory]
    [InlineData(true, 1, 2)]
    [InlineData(true, 3, 60, Traits = ["Size", "Sweep"])]
    [InlineData(false, 1, 4)]
    [InlineData(false, 899, 1, Traits = ["Size", "Sweep"])] // Five of six silos stop together.
    [InlineData(false, 5, 300, Traits = ["Size", "Sweep"])]
    public void With_disks_no_key_is_lost_whatever_fails(bool hasNodes, int firstSeed, int seeds) => Assert.Empty(
        from seed in Enumerable.Range(firstSeed, seeds)
        from violation in FaultRun.Run(Blueprint.Parse("dex"), seed, new FaultOptions(IsDurable: true, HasNodes: hasNodes)).Violations
        select $"seed {seed}: {violation}");

    [Fact]
    public void A_kind_without_keys_is_tried_too() => Assert.Empty(FaultRun.Run(Blueprint.Parse("law-siu"), seed: 1).Violations);

    [Theory]
    [Trait("Size", "Sweep")]
    [InlineData(nameof(PlantedFault.CountLearnerEarly))]
    [InlineData(nameof(PlantedFault.SkipLeaseWait))]
    [InlineData(nameof(PlantedFault.DropRoundInFlight))]
    [InlineData(nameof(PlantedFault.AcceptOldEpoch))]
    [InlineData(nameof(PlantedFault.SkipSync))]
    [InlineData(nameof(PlantedFault.OneCopyIsEnough))]
    public void A_planted_fault_is_caught_within_500_seeds(string fault)
    {
        var sound =
            new FaultOptions(IsDurable: fault is nameof(PlantedFault.SkipSync) or nameof(PlantedFault.OneCopyIsEnough), HasNodes: false);
        var planted = sound with { Planted = Enum.Parse<PlantedFault>(fault) };

        var seed = Enumerable.Range(1, 500)
            .FirstOrDefault(seed => FaultRun.Run(Blueprint.Parse("dex"), seed, planted).Violations.Count > 0);

        Assert.NotEqual(0, seed);
        Assert.Empty(FaultRun.Run(Blueprint.Parse("dex"), seed, sound).Violations);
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
