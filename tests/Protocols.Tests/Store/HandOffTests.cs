using OrleansOverlay.Protocols.Hosting;
using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Protocols.Tests.Store.Rig;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class HandOffTests
{
    [Fact]
    public void Copies_go_to_other_machines_first_and_never_to_a_draining_host()
    {
        HostInfo[] hosts =
        [
            new(Host(1), "1", "a"), new(Host(2), "2", "a"), new(Host(3), "3", "b", Draining: true),
            new(Host(4), "4", "c"), new(Host(5), "5", "a"),
        ];
        var placement = new Placement(hosts, copies: 3);

        Assert.Equal([Host(1), Host(4), Host(2)], placement.GroupOf(Host(1)));
        Assert.Equal([Host(4), Host(5), Host(1)], placement.GroupOf(Host(4)));
        Assert.Empty(placement.GroupOf(Host(3)));
    }

    [Fact]
    public async Task A_hand_off_between_hosts_with_the_same_copies_moves_no_data()
    {
        using var rig = new Rig(3);
        await rig.Census(Arcs(1));
        await rig.Fill(100);
        rig.Calls.Clear();

        await rig.HandOff(Arcs(2));

        Assert.Empty(rig.Sent<Overwrite>());
        Assert.Equal([0, 100, 0], (await rig.Client.Status(Token)).Hosts.Select(host => host.Owned.Keys));
    }

    [Fact]
    public async Task A_hand_off_returns_once_the_keys_have_moved_in_small_messages_and_every_key_is_read_meanwhile()
    {
        using var rig = new Rig(4);
        await rig.Census(Arcs(1));
        await rig.Fill(200, valueBytes: 10_000);
        Operation[] reads = [.. Enumerable.Range(0, 200).Select(index => new Operation(OperationKind.Get, $"k{index}"))];
        var served = new List<int>();
        rig.Before = async call =>
        {
            if (call.Message is Overwrite)
            {
                served.Add((await rig[Host(1)].ExecuteBatch(reads)).Count(answer => answer.Verdict == Verdict.Done));
            }
        };

        await rig.HandOff(Arcs(2));

        Assert.Equal([200], served.Distinct());
        Assert.All(rig.Sent<Overwrite>(), message => Assert.InRange(message.Entries.Length, 0, 30));
        Assert.Equal([0, 200, 200, 200], (await rig.Client.Status(Token)).Hosts.Select(host => host.Stored.Keys));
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
        await rig.Census(Arcs(3, 3), members: [1, 3]);
        await rig.HandOff(Arcs(1));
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
    public async Task With_no_nodes_the_keys_are_kept_through_a_census_and_unavailable_until_the_next_join()
    {
        using var rig = new Rig(4);
        await rig.Census(Arcs(2));
        await rig.Put("k", "v");

        await rig.HandOff([]);
        Assert.Equal(Refusal.Unavailable, await RefusalOf(() => rig.Get("k")));
        rig.Calls.Clear();
        await rig.Census([]);
        Assert.Empty(rig.Sent<Overwrite>());
        Assert.Equal(Refusal.Unavailable, await RefusalOf(() => rig.Put("k", "w")));
        await rig.HandOff(Arcs(1));
        Assert.Equal("v", await rig.Get("k"));
    }
}
