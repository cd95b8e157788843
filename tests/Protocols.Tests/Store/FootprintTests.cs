using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

/// <summary>These weigh the whole heap, so nothing may run beside them.</summary>
[Collection(nameof(FootprintTests))]
[CollectionDefinition(nameof(FootprintTests), DisableParallelization = true)]
public sealed class FootprintTests
{
    [Theory]
    [InlineData(200_000)]
    [InlineData(1_000_000, Traits = ["Size", "Sweep"])]
    public async Task Keys_cost_at_most_150_bytes_each_beyond_their_own_and_the_budget_knows_it(int keys)
    {
        var budget = new MemoryBudget(long.MaxValue);
        var host = await Alone(budget);

        var before = GC.GetTotalMemory(forceFullCollection: true);
        foreach (var batch in Enumerable.Range(0, keys).Chunk(1000))
        {
            await host.ExecuteBatch(Array.ConvertAll(
                batch,
                index => new Operation(OperationKind.Put, $"user{index:d16}", new byte[10], Id: new RequestId(index % 1000, index + 1))));
        }

        var heap = GC.GetTotalMemory(forceFullCollection: true) - before;
        var stored = SpaceReport.Of(host).Status.Stored;
        TestContext.Current.TestOutputHelper!.WriteLine($"{(heap - stored.Bytes) / keys} bytes for each key");
        Assert.Equal(new Usage(keys, 30L * keys), stored);
        Assert.InRange((heap - stored.Bytes) / keys, 0, 150);
        Assert.InRange((double)budget.Used / heap, 0.9, 1.1);
    }

    [Fact]
    public async Task A_read_under_a_lease_allocates_no_more_than_hashing_its_key_does()
    {
        var host = await Alone(new MemoryBudget(long.MaxValue));
        await host.Execute(new Operation(OperationKind.Put, "key", new byte[1000], Id: new RequestId(1, 1)));
        await host.Execute(new Operation(OperationKind.Get, "key"));

        var before = GC.GetAllocatedBytesForCurrentThread();
        for (var i = 0; i < 1000; i++)
        {
            await host.Execute(new Operation(OperationKind.Get, "key"));
        }

        Assert.InRange((GC.GetAllocatedBytesForCurrentThread() - before) / 1000, 0, 40);
    }

    [Fact]
    public async Task A_short_value_is_overwritten_in_place_but_never_in_an_array_that_was_given_or_got()
    {
        var host = await Alone(new MemoryBudget(long.MaxValue));
        byte[][] given = [[1], [2], [3], [4], [5]];
        var position = host.Info.Locate("key");
        var replica = host.PartitionOf(position).Replica;
        var writes = 0;

        await Put(0);
        await Put(1);
        var listed = replica.EntryOf(replica.Within(KeyRange.All).Single()).Value;
        await Put(0);
        var own = replica.Find(position).Value;
        await Put(2);
        var got = (await host.Execute(new Operation(OperationKind.Get, "key"))).Value;
        await Put(3);
        await Put(4);

        Assert.Same(own, got);
        Assert.Equal([[1], [2], [3], [4], [5], [2], [3], [5]], [.. given, listed, got!, replica.Find(position).Value!]);

        ValueTask<Answer> Put(int index) =>
            host.Execute(new Operation(OperationKind.Put, "key", given[index], Id: new RequestId(1, ++writes)));
    }

    private static async Task<KeySpace> Alone(MemoryBudget budget) =>
        (await DirectStores.Start(1, SpaceKind.Hashed, budget, TimeProvider.System, partitions: Partitioning.DefaultCount))[0];
}
