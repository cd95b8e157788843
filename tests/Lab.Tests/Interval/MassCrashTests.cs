using OrleansOverlay.Lab.Tests.EveryKind;
using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

/// <summary>Theorem 8.14 of the lecture notes. All victims are gone before the first message.</summary>
public sealed class MassCrashTests
{
    /// <summary>A tenth of 2,000 nodes takes six in a row once in 500 tries.</summary>
    private const string Redundant = "redundancy=6";

    public static TheoryData<string> EachKind => ["distance-halving", "de-bruijn", "hypercube", "chord", "symphony", "emulated"];

    [Theory]
    [MemberData(nameof(EachKind))]
    public async Task A_random_tenth_is_healed_with_redundancy_and_takes_a_census_without(string kind)
    {
        Assert.Null((await CrashATenth($"{kind} {Redundant}", 150)).Census);
        Assert.NotNull((await CrashATenth($"{kind} redundancy=0", 150)).Census);
    }

    [Theory]
    [MemberData(nameof(EachKind))]
    [Trait("Size", "Sweep")]
    public async Task A_random_tenth_of_2000_nodes_is_healed_with_redundancy_and_takes_a_census_without(string kind)
    {
        Assert.Null((await CrashATenth($"{kind} {Redundant}", 2000)).Census);
        Assert.NotNull((await CrashATenth($"{kind} redundancy=0", 2000)).Census);
    }

    [Fact]
    public async Task Overlapping_segments_are_redundancy_enough() => Assert.Null((await CrashATenth("overlapping-dh", 300)).Census);

    [Fact]
    public async Task The_rounds_do_not_grow_with_the_overlay_or_the_loss()
    {
        var (small, large) = (await CrashATenth($"de-bruijn {Redundant}", 100), await CrashATenth($"de-bruijn {Redundant}", 800));

        Assert.InRange(large.Rounds, 1, 2 * small.Rounds);
    }

    /// <summary>The gaps are as long as the links can bridge, and the ring loses up to half of its nodes.</summary>
    [Theory]
    [InlineData("distance-halving ids=single")]
    [InlineData("distance-halving ids=multiple degree=5")]
    [InlineData("de-bruijn ids=bucket")]
    [InlineData("de-bruijn ids=tree")]
    [InlineData("chord ids=cyclic routing=non")]
    [InlineData("chord ids=cuckoo randomized=true")]
    [InlineData("symphony ids=cuckoo-flip region=1")]
    [InlineData("hypercube ids=improved")]
    [InlineData("hypercube ids=tree randomized=true")]
    [InlineData("emulated family=margulis")]
    public async Task Fewer_than_k_in_a_row_are_always_healed_and_the_ids_keep_their_invariant(string overlay)
    {
        var run = new FaultyRun($"{overlay} redundancy=3");
        for (var round = 0; round < Suite.Effort(overlay, light: 2, usual: 2, full: 40); round++)
        {
            await run.GrowTo(Suite.IsFull ? 12 + run.Random.Next(200) : 14 + (30 * round));
            var victims = (await InRingOrder(run)).Where((_, i) => i % 4 >= 2 && (round % 2 == 0 || run.Random.Next(3) > 0));

            Assert.Null((await run.Crash([.. victims])).Census);
            await run.CheckRepaired($"in round {round}");
        }
    }

    [Fact]
    public async Task A_gap_that_no_link_bridges_calls_a_census()
    {
        var run = new FaultyRun("distance-halving redundancy=2 ids=cyclic");
        await run.StartWith(256);
        var ring = await InRingOrder(run);

        var step = await run.Crash([.. ring[60..62], .. ring[100..].Where((_, i) => i % 8 == 0)]);

        Assert.Equal("more nodes in a row crashed than the ring's redundant links bridge", step.Census);
        await run.CheckRepaired("after the census");
    }

    [Fact]
    public void Items_outlive_a_mass_crash()
    {
        var simulator = Rings.Grown($"distance-halving {Redundant}", 60);
        string[] keys = [.. Enumerable.Range(0, 20).Select(i => $"item-{i}")];
        Array.ForEach(keys, key => simulator.Ask<ItemStored>(new PutItem(key, [7], Version: 1)));

        for (var round = 0; round < 3; round++)
        {
            simulator.Apply([.. simulator.Roster.Members.Take(8).Select(node => Change.Crash(node.Name))]);
        }

        Assert.Equal(0, simulator.Censuses);
        Assert.All(keys, key => Assert.Equal([7], simulator.Ask<ItemRead>(new GetItem(key)).Value));
    }

    private static async Task<StepReport> CrashATenth(string overlay, int nodes)
    {
        var run = new FaultyRun(overlay);
        await run.StartWith(nodes);
        var degree = (await run.Network.View()).Nodes.Average(node => node.State.Neighbors().Count);
        var step = await run.Crash(run.AnyNodes(nodes / 10));
        TestContext.Current.TestOutputHelper?.WriteLine($"{overlay}: degree {degree:0}, {step.Messages} messages, {step.Rounds} rounds");
        await run.CheckRepaired("after a tenth crashed");
        return step;
    }

    private static async Task<string[]> InRingOrder(FaultyRun run) =>
        [.. (await run.Network.View()).Nodes.OrderBy(node => CellProtocol<Segment>.HereOf(node)!.Cell.Own.Start).Select(node => node.Name)];
}
