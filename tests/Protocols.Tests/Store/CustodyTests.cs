using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Protocols.Tests.Store.Rig;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class CustodyTests
{
    [Fact]
    public void Copies_go_to_other_machines_first_and_never_to_a_draining_host()
    {
        HostInfo[] hosts =
        [
            new(Host(1), "1", "a"), new(Host(2), "2", "a"), new(Host(3), "3", "b", Draining: true),
            new(Host(4), "4", "c"), new(Host(5), "5", "a"),
        ];
        var placement = new Placement(new Layout(default, hosts, Host(1)), copies: 3);

        Assert.Equal([Host(1), Host(4), Host(2)], placement.GroupOf(Host(1)));
        Assert.Equal([Host(4), Host(5), Host(1)], placement.GroupOf(Host(4)));
        Assert.Empty(placement.GroupOf(Host(3)));
    }

    [Fact]
    public async Task A_hand_off_between_nodes_of_one_host_makes_no_call()
    {
        using var rig = new Rig(4);
        await rig.Census(Arcs(1, 2));
        rig.Calls.Clear();

        await rig.Custody.HandOff([.. Arcs(1, 2).Select(claim => claim with { Owner = claim.Owner with { Serial = 99 } })]);

        Assert.Empty(rig.Calls);
    }

    [Fact]
    public async Task A_hand_off_between_hosts_with_the_same_copies_moves_no_data()
    {
        using var rig = new Rig(3);
        await rig.Census(Arcs(1));
        await rig.Fill(100);
        rig.Calls.Clear();

        await rig.Custody.HandOff(Arcs(2));

        Assert.Equal(["HandOver", "Assign"], rig.Calls.Select(call => call.Method).Where(method => method != "Owners"));
    }

    [Fact]
    public async Task A_large_range_moves_in_chunks_and_only_the_chunk_on_its_way_pauses()
    {
        using var rig = new Rig(4);
        await rig.Census(Arcs(1));
        await rig.Fill(200, valueBytes: 10_000);
        Operation[] reads = [.. Enumerable.Range(0, 200).Select(index => new Operation(OperationKind.Get, $"k{index}"))];
        var paused = new List<(int Keys, int Moving)>();
        rig.Before = async call =>
        {
            if (call.Arguments is [Shipment shipment])
            {
                paused.Add(
                    ((await rig[Host(1)].ExecuteBatch(reads)).Count(answer => answer.Verdict == Verdict.Busy), shipment.Entries.Length));
            }
        };

        await rig.Custody.HandOff(Arcs(2));

        Assert.All(paused, chunk => Assert.Equal(chunk.Moving, chunk.Keys));
        Assert.All(paused, chunk => Assert.InRange(chunk.Keys, 1, 30));
        Assert.Equal([0, 200, 200, 200], (await rig.Client.Status(Token)).Hosts.Select(host => host.Stored.Keys));
    }

    [Fact]
    public async Task A_census_sends_only_the_piece_in_which_copies_differ()
    {
        using var rig = new Rig(3);
        await rig.Census(Arcs(1));
        await rig.Fill(5000);
        var straggler = new Mutation(Position.Hashed("k7"), Bytes("unacknowledged"), Verdict.Done, 1L << 40, new RequestId(1, 1));
        await rig[Host(3)].Replicate(new Round(new Epoch(1, 1), Host(1), long.MaxValue, [straggler], null));
        rig.Calls.Clear();

        await rig.Census(Arcs(1));

        Assert.InRange(Assert.Single(rig.Sent<Shipment>()).Entries.Length, 1, 256);
        Assert.Equal(new byte[8], rig.Inside(3).Replica.Find(straggler.Position).Value);
        Assert.False(rig.Inside(3).Replica.Receipts.TryGet(1, out _));
    }

    [Fact]
    public async Task A_hand_off_or_a_census_cut_short_at_any_call_loses_nothing()
    {
        for (var cut = 1; ; cut++)
        {
            using var rig = new Rig(5);
            await rig.Census(Arcs(1, 2), members: [1, 2, 3, 4]);
            await rig.Fill(40);
            var calls = 0;
            rig.After = call =>
                call.Method != "Replicate" && Interlocked.Increment(ref calls) >= cut ? throw new TimeoutException() : Task.CompletedTask;

            var failure = await Record.ExceptionAsync(async () =>
            {
                await rig.Custody.HandOff(Arcs(3, 4));
                await rig.Census(Arcs(5, 1));
            });
            (rig.After, rig.Custody) = (_ => Task.CompletedTask, rig.NewCustody(brandNew: false));
            await rig.Census(Arcs(2, 5));

            var status = await rig.NewClient().Status(Token);
            Assert.Equal((40, 120), (status.Keys, status.Hosts.Sum(host => host.Stored.Keys)));
            if (failure is null)
            {
                Assert.InRange(cut, 20, 100);
                return;
            }
        }
    }

    [Fact]
    public async Task A_range_with_no_copy_left_stays_lost_through_censuses_and_hand_offs_until_the_loss_is_accepted()
    {
        using var rig = new Rig(3, copies: 1);
        var claims = Arcs(1, 2);
        await rig.Census(claims);
        var (kept, gone) = (rig.KeyIn(claims[0].Range), rig.KeyIn(claims[1].Range));
        await rig.Put(kept, "kept");
        var before = await rig.Put(gone, "gone");

        await rig.Census(Arcs(1, 3), members: [1, 3]);
        rig.Custody = rig.NewCustody(brandNew: true);
        await rig.Census(Arcs(3, 3), members: [1, 3]);
        await rig.Custody.HandOff(Arcs(1));
        await rig.Client.Status(Token);

        Assert.Equal("kept", await rig.Get(kept));
        Assert.Equal(Refusal.Lost, await RefusalOf(async () => await rig.NewClient().Get(gone, Token)));
        Assert.Equal(Refusal.Lost, await RefusalOf(async () => await rig.NewClient().Put(gone, [], null, Token)));
        Assert.Equal(Refusal.Lost, await RefusalOf(async () => await rig.NewClient().ScanAll(KeyRange.All, Token).ToListAsync(Token)));
        Assert.Equal([claims[1].Range], await rig.NewClient().AcceptLoss(Token));
        await rig.Census(Arcs(3), members: [1, 3]);
        Assert.InRange((await rig.NewClient().Put(gone, [], 0, Token)).Version, before.Version + 1, StoreLimits.MaxVersion);
    }

    [Fact]
    public async Task Hosts_that_hold_nothing_mean_loss_unless_the_overlay_is_brand_new()
    {
        using var rig = new Rig(2);
        rig.Custody = rig.NewCustody(brandNew: false);

        await rig.Census(Arcs(1, 2));

        Assert.Equal([KeyRange.All], (await rig.Client.Status(Token)).LostRanges);
    }

    [Fact]
    public async Task With_no_nodes_the_keys_are_kept_through_a_census_and_unavailable_until_the_next_join()
    {
        using var rig = new Rig(4);
        await rig.Census(Arcs(2));
        await rig.Put("k", "v");

        await rig.Custody.Suspend();
        Assert.Equal(Refusal.Unavailable, await RefusalOf(() => rig.Get("k")));
        rig.Calls.Clear();
        await rig.Census([]);
        Assert.Empty(rig.Sent<Shipment>());
        Assert.Equal(Refusal.Unavailable, await RefusalOf(() => rig.Put("k", "w")));
        await rig.Custody.HandOff(Arcs(1));
        Assert.Equal("v", await rig.Get("k"));
    }
}
