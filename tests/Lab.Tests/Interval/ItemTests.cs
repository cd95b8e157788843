using System.Text.Json;
using CsCheck;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;
using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

/// <summary>Section 2.3 of the thesis: items on the overlapping graph.</summary>
public sealed class ItemTests
{
    private static readonly JsonSerializerOptions StoredMembers = new() { IgnoreReadOnlyProperties = true };

    [Fact]
    public void Any_shares_that_are_as_many_as_needed_restore_a_value() =>
        Gen.Select(Gen.Byte.Array[0, 200], Gen.Int[1, 20], Gen.Int).Sample((value, needed, seed) =>
        {
            var shares = ErasureCode.Encode(value, needed, ErasureCode.MaxShares).Index().ToArray();
            new Random(seed).Shuffle(shares);

            Assert.All(shares, share => Assert.Equal((value.Length + needed - 1) / needed, share.Item.Length));
            Assert.Equal(value, ErasureCode.Decode(shares[..needed], value.Length));
        }, iter: 40, threads: 1);

    [Theory]
    [InlineData("overlapping-dh", 1)]
    [InlineData("overlapping-dh", 4)]
    [InlineData("overlapping-dh ids=cuckoo region=1", 3)]
    [InlineData("de-bruijn redundancy=2", 3)]
    [InlineData("distance-halving redundancy=1 ids=bucket", 1)]
    public void Items_stay_on_exactly_the_nodes_that_cover_them_through_churn_and_a_census(string overlay, int needed)
    {
        var simulator = Rings.Grown(overlay, 1);
        var items = Put(simulator, 8, needed);
        simulator.GrowTo(60);
        simulator.Lose("n1");
        while (simulator.Roster.Count > 1)
        {
            simulator.DropAny();
            var item = items[simulator.Roster.Count % items.Length];
            Assert.Equal(item.Value, simulator.Ask<ItemRead>(new GetItem(item.Key)).Value);
            Assert.All(simulator.Roster.Members, node => Assert.Equal(
                simulator.Here(node.Name).Cell.Cover.Contains(Position.Hashed(item.Key).Point),
                ((ItemNode)simulator[node.Name]).Shares.Any(share => share.Key == item.Key)));
        }
    }

    [Fact]
    public void A_leaver_hands_on_the_only_copy()
    {
        var simulator = Rings.Grown("distance-halving", 40);
        var items = Put(simulator, 20, 1);
        while (simulator.Roster.Count > 2)
        {
            simulator.Apply(Change.Leave(simulator.AnyNode()));
        }

        Assert.All(items, item => Assert.Equal(item.Value, simulator.Ask<ItemRead>(new GetItem(item.Key)).Value));
    }

    [Fact]
    public void A_coded_item_takes_a_fraction_of_the_space_of_whole_copies()
    {
        var simulator = Rings.Grown("overlapping-dh ids=cyclic", 128);
        var stored = simulator.Ask<ItemStored>(new PutItem("k", new byte[4000], 1, Needed: 4));

        Assert.Equal(new ItemStored(7, 4), stored);
        Assert.Equal(7 * 1000,
            simulator.Roster.Members.SelectMany(node => ((ItemNode)simulator[node.Name]).Shares).Sum(share => share.Bytes.Length));
        Assert.Contains("simple lookup", simulator.Ask<ItemRefused>(new GetItem("k", ItemLookup.SpamResistant)).Reason);
    }

    [Theory]
    [InlineData(1, 0.25)]
    [InlineData(3, 0.1)]
    public void The_simple_lookup_finds_every_item_while_nodes_have_failed_unnoticed(int needed, double failed)
    {
        var overlay = new FaultyHalving(400, seed: 1);
        var items = Put(overlay.Simulator, 100, needed);

        overlay.Break(failed, lying: false);
        Assert.All(items, item => Assert.Equal(item.Value, overlay.Read(item.Key, ItemLookup.Simple)?.Value));

        overlay.Break(0.9, lying: false);
        Assert.Contains(items, item => overlay.Read(item.Key, ItemLookup.Simple) is null);
    }

    [Fact]
    public void Liars_that_fool_the_simple_lookup_are_outvoted_in_the_spam_resistant_one()
    {
        var overlay = new FaultyHalving(400, seed: 1);
        var items = Put(overlay.Simulator, 60, 1);

        overlay.Break(0.05, lying: true);
        Assert.Contains(items, item => overlay.Read(item.Key, ItemLookup.Simple) == FaultyHalving.Lie);
        Assert.All(items, item => Assert.Equal(item.Value, overlay.Read(item.Key, ItemLookup.SpamResistant)?.Value));

        overlay.Break(0.7, lying: true);
        Assert.Contains(items, item => overlay.Read(item.Key, ItemLookup.SpamResistant) == FaultyHalving.Lie);
    }

    [Theory]
    [InlineData(ItemLookup.Simple)]
    [InlineData(ItemLookup.SpamResistant)]
    [InlineData(ItemLookup.Cached)]
    public void Each_lookup_sees_an_item_come_change_and_go_at_any_size(ItemLookup lookup)
    {
        foreach (var simulator in ((int[])[1, 2, 5, 70]).Select(nodes => Rings.Grown("overlapping-dh threshold=1", nodes)))
        {
            foreach (var (version, value) in ((byte[]?[])[null, [1], [], [2, 3], null]).Index())
            {
                simulator.Ask<ItemStored>(new PutItem("k", value, version + 1));
                Assert.All(Enumerable.Range(0, 10), _ => Assert.Equal(value, simulator.Ask<ItemRead>(new GetItem("k", lookup)).Value));
            }
        }
    }

    [Fact]
    public void A_put_that_cannot_stand_is_refused_and_changes_nothing()
    {
        var simulator = Rings.Grown("distance-halving", 1);
        Put(simulator, ItemPlacement.MaxShares - 1, 1);
        simulator.Ask<ItemStored>(new PutItem("k", [1], 5));

        Assert.Contains("version 5", simulator.Ask<ItemRefused>(new PutItem("k", [2], 5)).Reason);
        Assert.Contains("65536 bytes", simulator.Ask<ItemRefused>(new PutItem("k", new byte[PutItem.MaxValueBytes + 1], 6)).Reason);
        Assert.Contains("start at 1", simulator.Ask<ItemRefused>(new PutItem("k", [2], 6, Needed: 0)).Reason);
        Assert.Contains("1024 items", simulator.Ask<ItemRefused>(new PutItem("other", [2], 1)).Reason);
        Assert.Contains("holds no items", Rings.Grown("chord", 2).Ask<ItemRefused>(new GetItem("k")).Reason);
        Assert.Equal([1], simulator.Ask<ItemRead>(new GetItem("k")).Value!);
    }

    [Fact]
    public void Every_message_outcome_and_state_about_items_survives_a_trip_between_silos()
    {
        using var services = new ServiceCollection()
            .AddSerializer(builder => builder.AddAssembly(typeof(Node).Assembly)).BuildServiceProvider();
        var serializer = services.GetRequiredService<Serializer>();
        var simulator = Rings.Grown("distance-halving redundancy=1 threshold=1", 40);
        HashSet<Type> seen = [];
        simulator.Delivered += envelope =>
        {
            if (seen.Add(envelope.Message.GetType()))
            {
                AssertTravels(envelope.Message);
            }

            // A simple lookup is never sent bare.
            seen.UnionWith(envelope.Message is CarryLookup carrier ? [carrier.Lookup.GetType()] : []);
        };

        var key = Put(simulator, 10, 1)[0].Key;
        ItemQuery[] reads = [.. Enum.GetValues<ItemLookup>().SelectMany(lookup => Enumerable.Repeat(new GetItem(key, lookup), 10))];
        Assert.All(reads.Concat(Enumerable.Repeat(new EndCacheEpoch(key), 2)), query => AssertTravels(simulator.Ask<Outcome>(query)));
        simulator.GrowTo(50);
        simulator.Recreate(simulator.Roster.Members.Select(node => node.Name));
        AssertTravels(simulator.Ask<ItemWritten>(new WriteItem(key, [1], 1)));
        AssertTravels(simulator.Ask<CacheRoots>(new ListCacheRoots()));

        Assert.All(simulator.View().Nodes, node => AssertTravels(node.State));
        Assert.Empty(typeof(Node).Assembly.GetTypes().Where(type => type.IsSubclassOf(typeof(ItemQuery))).Except(seen)
            .Except([typeof(AcceptItem), typeof(AcceptNextVersion)]));

        void AssertTravels(object value) =>
            Assert.Equal(Json(value), Json(serializer.Deserialize<object>(serializer.SerializeToArray(value))!));

        static string Json(object value) => JsonSerializer.Serialize(value, value.GetType(), StoredMembers);
    }

    private static PutItem[] Put(Simulator simulator, int count, int needed)
    {
        PutItem[] items = [.. Enumerable.Range(0, count)
            .Select(i => new PutItem($"item {i}", BitConverter.GetBytes(simulator.Random.NextInt64()), 1, needed))];
        Array.ForEach(items, item => simulator.Ask<ItemStored>(item));
        return items;
    }
}
