using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Protocols.Tests.Store.Rig;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class OperationTests
{
    [Fact]
    public async Task Put_get_delete_and_compare_and_set_agree_on_versions()
    {
        using var rig = await Start(3, partitions: 256);

        Assert.Null(await rig.Get("k"));
        Assert.Equal(new WriteResult(Verdict.Absent, 0), await rig.Client.Delete("k", null, Token));
        var first = await rig.Put("k", "one", ifVersion: 0);
        Assert.Equal(new WriteResult(Verdict.Mismatch, first.Version), await rig.Put("k", "two", ifVersion: 0));
        var second = await rig.Put("k", "", first.Version);
        Assert.Equal("", await rig.Get("k"));
        Assert.Equal(Verdict.Mismatch, (await rig.Client.Delete("k", first.Version, Token)).Verdict);
        Assert.True((await rig.Client.Delete("k", second.Version, Token)).Applied);
        Assert.Null(await rig.Get("k"));
        Assert.InRange((await rig.Put("k", "three")).Version, second.Version + 1, StoreLimits.MaxVersion);
    }

    [Fact]
    public async Task Keys_and_values_are_taken_up_to_their_limits_and_refused_past_them()
    {
        using var rig = await Start(2, partitions: 256);
        var longest = new string('é', StoreLimits.MaxKeyBytes / 2);

        await rig.Client.Put(longest, new byte[StoreLimits.MaxValueBytes], null, Token);
        rig.Calls.Clear();

        Assert.Equal(Refusal.TooLarge, await RefusalOf(() => rig.Put(longest + "x", "")));
        Assert.Equal(Refusal.TooLarge, await RefusalOf(() => rig.Put("k", new string('x', StoreLimits.MaxValueBytes + 1))));
        Assert.Equal(Refusal.BadInput, await RefusalOf(() => rig.Get("")));
        Assert.Equal(Refusal.BadInput, await RefusalOf(() => rig.Get("half \ud800")));
        Assert.Equal(Refusal.BadInput, await RefusalOf(() => rig.Put("k", "", ifVersion: -1)));
        Assert.Empty(rig.Sent<Operation>());
        Assert.Equal(StoreLimits.MaxValueBytes, (await rig.Client.Get(longest, Token))!.Value.Value.Length);
        Assert.Equal(Verdict.Invalid, (await rig[Host(1)].Execute(new Operation(OperationKind.Get, longest + "x"))).Verdict);
        Assert.Equal(Verdict.Invalid, (await rig[Host(1)].Execute(new Operation(OperationKind.Put, "k", []))).Verdict);
    }

    [Fact]
    public async Task Concurrent_increments_from_many_threads_lose_none_while_the_key_moves()
    {
        using var rig = await Start(7);
        await rig.Put("counter", "0");

        var increments = Task.WhenAll(Enumerable.Range(0, 8).Select(_ => Task.Run(Increment, Token)));
        for (var moves = 0; !increments.IsCompleted && moves < 4; moves++)
        {
            await rig.HandOver(rig.PrimaryOf("counter"));
            await rig.Get("counter");
        }

        await increments;
        Assert.Equal("200", await rig.Get("counter"));

        async Task Increment()
        {
            for (var done = 0; done < 25;)
            {
                var (value, version) = (await rig.Client.Get("counter", Token))!.Value;
                done += (await rig.Put("counter", $"{int.Parse(value, provider: null) + 1}", version)).Applied ? 1 : 0;
            }
        }
    }

    [Fact]
    public async Task A_write_that_comes_again_after_a_hand_off_and_a_death_is_applied_once()
    {
        using var rig = await Start(6);
        var write = new Operation(OperationKind.Put, "k", Bytes("old"), Id: new RequestId(7, 1));
        var first = await AtPrimary();
        await rig.Put("k", "new");

        for (var moves = 0; moves < 3; moves++)
        {
            await rig.HandOver(rig.PrimaryOf("k"));
        }

        Assert.Equal(first, await AtPrimary());
        await rig.See([.. Enumerable.Range(1, 6).Except([rig.PrimaryOf("k")])]);
        Assert.Equal(first, await AtPrimary());
        Assert.Equal("new", await rig.Get("k"));

        async Task<Answer> AtPrimary()
        {
            await rig.Get("k");
            return await rig[Host(rig.PrimaryOf("k"))].Execute(write);
        }
    }

    [Fact]
    public async Task A_write_is_neither_acknowledged_nor_read_until_every_copy_has_it()
    {
        using var rig = await Start(3);
        await rig.Put("k", "old");
        var (held, release) = (new TaskCompletionSource(), new TaskCompletionSource());
        var backup = rig.BackupOf("k");
        rig.Before = async call =>
        {
            if (call.Host == backup && call.Rounds is [{ Mutations.Length: > 0 }])
            {
                held.TrySetResult();
                await release.Task;
            }
        };

        var write = rig.Put("k", "new");
        await held.Task;

        Assert.False(write.IsCompleted);
        Assert.Equal(Bytes("old"), rig.CopyOf("k", rig.PrimaryOf("k")).Replica.Find(rig.Space.Locate("k")).Value);
        release.SetResult();
        await write;
        Assert.Equal("new", await rig.Get("k"));
    }

    [Fact]
    public async Task A_full_memory_budget_refuses_growth_and_allows_the_rest()
    {
        using var rig = await Start(2, budget: 10_000);
        await rig.Put("a", new string('a', 6000));

        Assert.Equal(Refusal.Overloaded, await RefusalOf(() => rig.Put("b", new string('b', 6000))));
        Assert.Null(await rig.Get("b"));
        Assert.True((await rig.Put("a", new string('c', 6000))).Applied);
        await rig.Client.Delete("a", null, Token);
        Assert.True((await rig.Put("b", new string('b', 6000))).Applied);
        await rig.Close(2);
        Assert.Equal(0, rig.BudgetOf(2).Used);
    }

    [Fact]
    public async Task An_owner_refuses_growth_while_another_overlay_fills_a_copys_budget()
    {
        using var rig = await Start(2, budget: 10_000);
        var budget = rig.BudgetOf(rig.BackupOf("k"));
        budget.Charge(9_990);
        await rig.Client.Delete("k", null, Token);

        Assert.Equal(Refusal.Overloaded, await RefusalOf(() => rig.Put("k", "v")));
        budget.Charge(-9_990);
        Assert.True((await rig.Put("k", "v")).Applied);
    }

    [Fact]
    public async Task A_fenced_host_serves_nothing_though_its_lease_still_runs()
    {
        using var rig = await Start(1);
        await rig.Put("k", "v");

        rig.Inside(1).Stop();

        Assert.Equal(Verdict.Busy, (await rig[Host(1)].Execute(new Operation(OperationKind.Get, "k"))).Verdict);
        Assert.Equal(Refusal.Unavailable, await RefusalOf(() => rig[Host(1)].Routes()));
    }

    [Fact]
    public async Task Status_counts_keys_bytes_and_the_copies_that_too_few_hosts_cannot_keep()
    {
        using var rig = await Start(2, partitions: 256);
        KeyRange[] ranges = [.. KeyRange.Arc(1UL << 62, 1), .. KeyRange.Arc(1, 1UL << 62)];
        await rig.Fill(10, valueBytes: 5);

        var status = await rig.Client.Status(Token);

        Assert.Equal(
            (true, 10, 70, 3, 2, 10),
            (status.Settled, status.Keys, status.Bytes, status.CopiesWanted, status.CopiesHeld, status.MissingCopies));
        Assert.Equal(
            ranges.Select(range => Enumerable.Range(0, 10).LongCount(index => range.Contains(Position.Hashed($"k{index}")))),
            await rig.Client.Count(ranges, Token));
    }

    [Fact]
    public async Task A_scan_pages_through_every_key_once_and_in_order()
    {
        using var rig = await Start(4, partitions: 256);
        await rig.Fill(1000);

        var (keys, sizes) = (new List<string>(), new List<int>());
        for (Position? next = Position.First; next is { } start;)
        {
            (var entries, next) = await rig.Client.Scan(new KeyRange(start, null), 300, Token);
            keys.AddRange(entries.Select(entry => entry.Key));
            sizes.Add(entries.Length);
        }

        Assert.Equal(Enumerable.Range(0, 1000).Select(index => $"k{index}").OrderBy(Position.Hashed), keys);
        Assert.Equal([300, 300, 300, 100], sizes);
        Assert.Equal(keys, await rig.Client.ScanAll(KeyRange.All, Token).Select(entry => entry.Key).ToListAsync(Token));
    }
}
