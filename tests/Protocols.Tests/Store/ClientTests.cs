using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Protocols.Tests.Store.Rig;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class ClientTests
{
    [Fact]
    public async Task Calls_that_arrive_while_one_is_away_go_in_one_batch_and_one_round()
    {
        using var rig = await Start(3);
        await TeachOwner(rig);
        var release = Hold(rig);

        var writes = Enumerable.Range(0, 41).Select(index => rig.Put($"k{index}", "v")).ToList();
        release.SetResult();
        await Task.WhenAll(writes);

        Assert.Equal(40, rig.Sent<Operation[]>()[0].Length);
        Assert.Equal([1, 40], rig.Calls.SelectMany(call => call.Rounds).DistinctBy(round => round.Stamp)
            .Select(round => round.Mutations.Length));
    }

    [Fact]
    public async Task A_caller_that_blocks_holds_up_no_other_of_its_batch_and_no_later_batch()
    {
        using var rig = await Start(3);
        await TeachOwner(rig);
        var release = Hold(rig);
        var alone = rig.Put("first", "v");
        Task? behind = null;

        var blocker = rig.Put("blocker", "v").ContinueWith(
            _ => Task.WhenAll(behind!, rig.Put("later", "v")).Wait(TimeSpan.FromMinutes(1), Token),
            Token, TaskContinuationOptions.ExecuteSynchronously, TaskScheduler.Default);
        behind = rig.Put("behind", "v");
        release.SetResult();

        await alone;
        Assert.True(await blocker);
    }

    [Fact]
    public async Task Keys_with_no_copy_on_a_silent_silo_do_not_wait_for_the_others_of_their_batch()
    {
        const int Silent = 5;
        using var rig = await Start(5, partitions: 32);
        var keys = Enumerable.Range(0, 200).Select(index => $"k{index}").ToLookup(key => rig.CopyOf(key, Silent).IsInSync);
        var answers = new TaskCompletionSource();
        await rig.Fill(200);
        rig.Before = call => call.Host == Silent ? answers.Task : Task.CompletedTask;

        var held = keys[true].Select(key => rig.Put(key, "late")).ToList();
        await Task.WhenAll(keys[false].Select(key => rig.Put(key, "v")));

        Assert.DoesNotContain(held, write => write.IsCompleted);
        answers.SetResult();
        var results = await Task.WhenAll(held);
        foreach (var (key, result) in keys[true].Zip(results))
        {
            Assert.Equal(result.Version, (await rig.Client.Get(key, Token))?.Version);
        }
    }

    [Fact]
    public async Task A_stale_cache_costs_one_hop()
    {
        using var rig = await Start(4);
        await TeachOwner(rig);
        var before = rig.PrimaryOf("k1");

        // A client first asks every silo for the routes, and the answer of a slow one would bring the cache up to date.
        var isAsked = new TaskCompletionSource();
        rig.After = call => call.Method == "Routes" ? isAsked.Task : Task.CompletedTask;
        await rig.HandOver(before);
        rig.Calls.Clear();

        var first = rig.Get("k1");
        isAsked.SetResult();
        Assert.NotNull(await first);
        Assert.NotNull(await rig.Get("k2"));

        // The new primary may be confirming its copies when it is first asked.
        var asked = rig.Calls.Where(call => call.Method == "Execute").Select(call => call.Host).ToList();
        Assert.Equal(before, asked[0]);
        Assert.All(asked[1..], host => Assert.Equal(rig.PrimaryOf("k1"), host));
    }

    [Fact]
    public async Task A_client_finds_its_way_from_a_fenced_owner_that_still_answers()
    {
        using var rig = await Start(2);
        await TeachOwner(rig);

        var backup = rig.BackupOf("k1");
        rig.Inside(rig.PrimaryOf("k1")).Stop();
        await rig.See(backup);

        Assert.NotNull(await rig.Get("k1"));
    }

    [Fact]
    public async Task A_write_whose_answer_is_lost_is_retried_and_applied_once()
    {
        using var rig = await Start(1);
        var answers = 0;
        rig.After = call => call.Method == "Execute" && ++answers == 1 ? throw new TimeoutException() : Task.CompletedTask;

        Assert.True((await rig.Put("k", "v", ifVersion: 0)).Applied);
        Assert.Equal(2, answers);
    }

    [Fact]
    public async Task Past_the_deadline_a_read_is_unavailable_and_a_write_that_was_sent_is_unknown()
    {
        using var rig = await Start(1);
        var client = rig.NewClient(new StoreClientOptions { Deadline = TimeSpan.FromSeconds(0.5) });
        await client.Status(Token);
        rig.Before = _ => throw new IOException("no route");

        var read = RefusalOf(async () => await client.Get("k", Token));
        var write = await Assert.ThrowsAsync<OverlayException>(async () => await client.Put("k", [], null, Token));

        Assert.Equal((Refusal.Unavailable, Refusal.OutcomeUnknown), (await read, write.Refusal));
        Assert.Contains("no route", write.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_client_refuses_at_once_past_its_limit_and_a_cancelled_call_frees_its_place()
    {
        using var rig = await Start(1);
        var client = rig.NewClient(new StoreClientOptions { MaxPending = 2 });
        await client.Get("k", Token);
        var release = Hold(rig);
        using var cancel = new CancellationTokenSource();
        Task[] stuck = [client.Get("a", cancel.Token).AsTask(), client.Get("b", cancel.Token).AsTask()];

        Assert.Equal(Refusal.Overloaded, await RefusalOf(async () => await client.Get("c", Token)));
        await cancel.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => Task.WhenAll(stuck));
        release.SetResult();
        Assert.Null(await client.Get("c", Token));
    }

    [Fact]
    public async Task A_bulk_put_keeps_the_last_value_of_a_key()
    {
        using var rig = await Start(3, partitions: 256);
        var entries = Enumerable.Range(0, 6000).Select(index => KeyValuePair.Create($"k{index % 2500}", Bytes($"{index}")));

        Assert.Equal(6000, await rig.Client.PutMany(entries.ToAsyncEnumerable(), Token));

        Assert.Equal(("5000", "4999", 2500), (await rig.Get("k0"), await rig.Get("k2499"), (await rig.Client.Status(Token)).Keys));
    }

    /// <summary>Leaves the lanes idle and the primary known.</summary>
    private static async Task TeachOwner(Rig rig)
    {
        await rig.Put("k1", "v");
        await rig.Put("k2", "v");
    }

    private static TaskCompletionSource Hold(Rig rig)
    {
        var release = new TaskCompletionSource();
        rig.Calls.Clear();
        rig.Before = call => call.Method.StartsWith("Execute", StringComparison.Ordinal) ? release.Task : Task.CompletedTask;
        return release;
    }
}
