using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Lab.Tests.Faults.SimulatedStore;

namespace OrleansOverlay.Lab.Tests.Faults;

public sealed class BudgetTests
{
    private const int Budget = 400_000;

    [Theory]
    [InlineData(100, 3000)]
    [InlineData(20_000, 60)]
    public void A_cache_stays_within_its_share_refuses_no_write_and_keeps_its_latest_entries(int valueBytes, int writes)
    {
        var cluster =
            new SimulatedCluster(SimulatedStore.Dex, seed: 1) { HasNodes = false, Partitions = 32, MemoryBudget = Budget, IsCache = true };
        cluster.Run(async () =>
        {
            await cluster.Found(3);
            var client = cluster.Connect(cluster.Operator);
            var kept = 0;

            for (var index = 0; index < writes; index++)
            {
                Assert.True((await client.Put($"k{index}", new byte[valueBytes], TimeSpan.FromHours(1), null, Never)).Applied);
                Assert.All(cluster.Members, silo => Assert.InRange(silo.Budget.Used, 0, (Budget / 4) + valueBytes));
                kept += await client.Get($"k{index}", Never) is null ? 0 : 1;
            }

            Assert.InRange(kept, 0.95 * writes, writes);
            Assert.All(cluster.Members, silo => Assert.InRange(silo.Budget.Used, Budget / 8, Budget / 4));
        });
    }

    [Fact]
    public void Deadlines_and_watches_count_and_a_watch_past_the_budget_is_refused()
    {
        var cluster = new SimulatedCluster(SimulatedStore.Dex, seed: 1) { HasNodes = false, MemoryBudget = Budget };
        cluster.Run(async () =>
        {
            var client = await cluster.StartFull(silos: 1);
            var budget = cluster.Members[0].Budget;
            var plain = budget.Used;
            await client.Put(Keys[0], new byte[ValueBytes], TimeSpan.FromHours(1), null, Never);
            var expiring = budget.Used;
            Assert.InRange(expiring - plain, 50, 100);

            // As in a silo that serves streams which nobody reads.
            var inside = cluster.Connect(cluster.Operator, new() { Budget = budget });
            List<IAsyncEnumerator<KeyEvent>> watches = [];
            var refusal = await Assert.ThrowsAsync<OverlayException>(async () =>
            {
                while (watches.Count < 100)
                {
                    watches.Add(inside.WatchPrefix("k", Never).GetAsyncEnumerator(Never));
                    await watches[^1].MoveNextAsync();
                }
            });

            Assert.Equal((Refusal.Overloaded, true), (refusal.Refusal, watches.Count is > 1 and < 10));
            await Task.WhenAll(watches.Select(watch => watch.DisposeAsync().AsTask()));
            Assert.Equal(expiring, budget.Used);
        });
    }
}
