using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols.Tests.Costs;

/// <summary>Gates on what DEX's steps cost at 500 nodes, each about a quarter above today's figure, and on growth.</summary>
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
    [InlineData(ChangeKind.Join, 57, 13)]
    [InlineData(ChangeKind.Leave, 120, 34)]
    [InlineData(ChangeKind.Crash, 125, 42)]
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
    public void A_lookup_allocates_its_path_and_its_hops_and_nothing_for_the_search()
    {
        var lookups = dex.Roster.Members.Take(Changes).Select(node => (node.Name, Key: Position.Hashed(node.Name))).ToList();
        lookups.ForEach(lookup => dex.Route(lookup.Name, lookup.Key));

        var before = GC.GetAllocatedBytesForCurrentThread();
        lookups.ForEach(lookup => dex.Route(lookup.Name, lookup.Key));

        Assert.InRange((GC.GetAllocatedBytesForCurrentThread() - before) / Changes, 1, 3200);
    }

    [Fact]
    public void A_batch_of_joins_is_one_step_whose_walks_run_side_by_side()
    {
        dex.Apply(Joiners().ConvertAll(name => Change.Join(name)));

        var step = Assert.Single(steps);
        Assert.Multiple(() => Assert.InRange(step.Messages / Changes, 1, 49), () => Assert.InRange(step.Rounds, 1, 44));
    }

    [Theory]
    [InlineData(2_000, 115)]
    [InlineData(10_000, 113, Traits = ["Size", "Sweep"])]
    public void Growth_with_its_rebuilds_stays_within_its_messages(int nodes, int messages)
    {
        var (grown, total) = (new Simulator(Blueprint.Parse("dex"), seed: 1), 0L);
        grown.Sequencer.StepEnded += step => total += step.Messages;

        grown.GrowTo(nodes);
        grown.Rest();

        Assert.InRange(total / nodes, 1, messages);
    }

    /// <summary>Each new table makes the collector visit its node several times, which can outweigh the rebuild itself.</summary>
    [Fact]
    public void A_rebuild_gives_a_node_few_new_tables()
    {
        dex.GrowTo(Enumerable.Range(500, 500).First(nodes => Preset.Scatter.IsBelowLeastMean(1597, nodes)) - 1);
        var nodes = dex.Roster.Members.Select(member => dex[member.Name]).ToDictionary(node => node.Id);
        var tables = nodes.Values.Select(node => node.LinkTable).ToHashSet();
        dex.Delivered += envelope => _ = nodes.TryGetValue(envelope.To, out var node) && tables.Add(node.LinkTable);
        Assert.False(dex.Sequencer.HasUnfinishedWork);

        dex.GrowTo(nodes.Count + 2);
        dex.Rest();

        Assert.InRange(((double)tables.Count / nodes.Count) - 1, 0.1, 0.85);
    }

    private static List<string> Joiners() => [.. Enumerable.Range(0, Changes).Select(number => $"joiner-{number}")];
}
