using OrleansOverlay.Protocols.Store;
using OrleansOverlay.Protocols.Tests.Store;

namespace OrleansOverlay.Protocols.Tests.Costs;

/// <summary>
/// Gates on calls and allocations. Three hosts answer at once and their clock stands still, so all runs on the test's thread.
/// </summary>
public sealed class StoreCostTests : IAsyncLifetime
{
    private const int Keys = 1024;

    private readonly string[] keys = [.. Enumerable.Range(0, Keys).Select(number => $"user{number:d16}")];
    private readonly byte[] value = new byte[10_000];
    private KeySpace[] hosts = [];
    private SpaceServer owner = null!;
    private StoreClient client = null!;
    private int clientCalls;
    private int copyCalls;

    public async ValueTask InitializeAsync()
    {
        var time = new StoppedClock();
        hosts = await DirectStores.Start(3, SpaceKind.Hashed, new MemoryBudget(long.MaxValue), time, () => copyCalls++);
        owner = new SpaceServer(hosts[0].Store, hosts[0].Info.Id);

        // The client knows only the owner, so it is never redirected and starts nothing in the background.
        client = new StoreClient(
            hosts[0].Info, (host, _) => Owner(host), () => Task.FromResult<IReadOnlyList<HostId>>([hosts[0].Store.Id]),
            time, new Random(1));
        await client.Status(Rig.Token);
        await ForEachKey(async key => await client.Put(key, value, null, Rig.Token));
        (clientCalls, copyCalls) = (0, 0);
    }

    public ValueTask DisposeAsync()
    {
        Array.ForEach(hosts, host => host.Store.Stop());
        return default;
    }

    [Fact]
    public async Task A_lone_read_is_one_call_and_allocates_little()
    {
        var bytes = await ForEachKey(async key => Assert.True(await client.Get(key, Rig.Token) is not null));

        Assert.Equal((Keys, 0), (clientCalls, copyCalls));
        Assert.InRange(bytes, 0, 420);
    }

    [Fact]
    public async Task A_lone_write_is_one_call_and_one_to_each_other_copy_and_never_copies_its_value()
    {
        var bytes = await ForEachKey(async key => Assert.True((await client.Put(key, value, null, Rig.Token)).Applied));

        Assert.Equal((Keys, 2 * Keys), (clientCalls, copyCalls));
        Assert.InRange(bytes, 0, 1800);
    }

    [Fact]
    public async Task A_batch_of_writes_shares_one_call_to_each_other_copy_and_allocates_little_for_each()
    {
        // As many bytes as a client puts in one call. The second write gives each copy an array that it then reuses.
        var small = new byte[700];
        await hosts[0].ExecuteBatch(Writes(1));
        await hosts[0].ExecuteBatch(Writes(2));
        var writes = Writes(3);
        copyCalls = 0;

        var before = GC.GetAllocatedBytesForCurrentThread();
        var answers = await hosts[0].ExecuteBatch(writes);
        var bytes = (GC.GetAllocatedBytesForCurrentThread() - before) / Keys;

        Assert.All(answers, answer => Assert.Equal(Verdict.Done, answer.Verdict));
        Assert.Equal(2, copyCalls);
        Assert.InRange(bytes, 0, 170);

        Operation[] Writes(int number) =>
            [.. keys.Select((key, writer) => new Operation(OperationKind.Put, key, small, Id: new RequestId(writer, number)))];
    }

    [Fact]
    public async Task The_rounds_of_many_partitions_share_one_call_to_each_other_copy()
    {
        var spaces = await DirectStores.Start(
            3, SpaceKind.Hashed, new MemoryBudget(long.MaxValue), new StoppedClock(), () => copyCalls++, Partitioning.DefaultCount);
        var served = keys.Where(key => spaces[0].PartitionOf(Position.Hashed(key)).Primary is not null).Take(60);
        Operation[] writes = [.. served.Select((key, writer) => new Operation(OperationKind.Put, key, [1], Id: new RequestId(writer, 1)))];
        copyCalls = 0;

        var answers = await new TaskFactory(DirectStores.Turns).StartNew(() => spaces[0].ExecuteBatch(writes).AsTask(), Rig.Token).Unwrap();

        Assert.All(answers, answer => Assert.Equal(Verdict.Done, answer.Verdict));
        Assert.Equal(2, copyCalls);
    }

    [Fact]
    public async Task Callers_that_come_one_in_each_turn_share_their_calls()
    {
        var turns = new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler;
        var lane = new Lane(hosts[0].Store.Id, new ClusterView(Owner, () => throw new IOException(), new StoppedClock(), turns));

        var answers = await new TaskFactory(turns).StartNew(async () =>
        {
            List<Task<Answer>> reads = [];
            foreach (var key in keys[..90])
            {
                reads.Add(lane.Send(new Operation(OperationKind.Get, key), alone: false, Rig.Token).AsTask());
                await Task.Yield();
            }

            return await Task.WhenAll(reads);
        }, Rig.Token).Unwrap();

        Assert.All(answers, answer => Assert.Equal(Verdict.Done, answer.Verdict));
        Assert.InRange(clientCalls, 1, 12);
    }

    private SpaceServer Owner(HostId host)
    {
        clientCalls++;
        return owner;
    }

    /// <returns>The bytes allocated for each.</returns>
    private async Task<long> ForEachKey(Func<string, ValueTask> act)
    {
        var (thread, before) = (Environment.CurrentManagedThreadId, GC.GetAllocatedBytesForCurrentThread());
        foreach (var key in keys)
        {
            await act(key);
        }

        Assert.Equal(thread, Environment.CurrentManagedThreadId);
        return (GC.GetAllocatedBytesForCurrentThread() - before) / Keys;
    }

    private sealed class StoppedClock : TimeProvider
    {
        public override long GetTimestamp() => 0;
    }
}
