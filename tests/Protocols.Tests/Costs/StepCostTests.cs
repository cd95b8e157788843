namespace OrleansOverlay.Protocols.Tests.Costs;

/// <summary>Gates on what DEX's steps cost at 500 nodes. Each bound is about a quarter above today's figure.</summary>
public sealed class StepCostTests
{
    private const int Changes = 100;

    private readonly Simulator dex = new(Blueprint.Parse("dex"), seed: 1);
    private readonly List<StepReport> steps = [];

    public StepCostTests()
    {
        dex.GrowTo(500);
        dex.Rest();
        dex.Sequencer.StepEnded += steps.Add;
    }

    [Theory]
    [InlineData(ChangeKind.Join, 90, 21)]
    [InlineData(ChangeKind.Leave, 170, 46)]
    [InlineData(ChangeKind.Crash, 170, 48)]
    public void A_single_change_stays_within_its_messages_and_allocations(ChangeKind kind, int messages, int kilobytes)
    {
        var names = kind == ChangeKind.Join ? Joiners() : [.. dex.Roster.Members.Take(Changes).Select(node => node.Name)];

        var before = GC.GetAllocatedBytesForCurrentThread();
        names.ForEach(name => dex.Apply(new Change(kind, name)));
        var bytes = GC.GetAllocatedBytesForCurrentThread() - before;

        Assert.Equal((Changes, 0), (steps.Count, dex.Censuses));
        Assert.Multiple(
            () => Assert.InRange(steps.Average(step => step.Messages), 1, messages),
            () => Assert.InRange(bytes / 1000 / Changes, 1, kilobytes));
    }

    [Fact]
    public void A_batch_of_joins_is_one_step_whose_walks_run_side_by_side()
    {
        dex.Apply(Joiners().ConvertAll(name => Change.Join(name)));

        var step = Assert.Single(steps);
        Assert.Multiple(() => Assert.InRange(step.Messages / Changes, 1, 70), () => Assert.InRange(step.Rounds, 1, 65));
    }

    private static List<string> Joiners() => [.. Enumerable.Range(0, Changes).Select(number => $"joiner-{number}")];
}
