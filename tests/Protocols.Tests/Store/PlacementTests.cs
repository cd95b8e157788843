using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Protocols.Tests.Store;

public sealed class PlacementTests
{
    private const int Copies = 3, Partitions = Partitioning.DefaultCount;

    [Theory]
    [InlineData(3, 1)]
    [InlineData(4, 2)]
    [InlineData(5, 5)]
    [InlineData(9, 3)]
    [InlineData(12, 4)]
    [InlineData(30, 30)]
    public void Silos_that_arrive_one_by_one_keep_even_shares_on_different_machines(int silos, int machines)
    {
        var table = Grown(silos, machines);
        var placements = table.Spaces[0].Placements;

        foreach (var seat in table.Seats)
        {
            Assert.InRange(
                placements.Count(placement => placement.Target.Contains(seat.Id)) * silos / (double)(Copies * Partitions), 0.85, 1.15);
            Assert.InRange(placements.Count(placement => placement.Target[0] == seat.Id) * silos / (double)Partitions, 0.8, 1.2);
        }

        Assert.All(placements, placement => Assert.Equal(
            (Copies, Math.Min(Copies, machines)),
            (placement.Target.Distinct().Count(), placement.Target.DistinctBy(seat => table[seat].Silo.Machine).Count())));
    }

    [Fact]
    public async Task A_sixth_silo_is_sent_a_sixth_of_the_bytes_of_all_copies_and_no_other_silo_any()
    {
        const int Keys = 6000, ValueBytes = 100;
        using var rig = await Rig.Start(6, partitions: Partitioning.DefaultCount, members: [1, 2, 3, 4, 5]);
        await rig.Fill(Keys, ValueBytes);
        rig.Calls.Clear();

        await rig.See(1, 2, 3, 4, 5, 6);
        Assert.True(SpinWait.SpinUntil(() => rig.BudgetOf(6).Used > 0, TimeSpan.FromMinutes(1)));
        await rig.Rest();

        var copied = rig.Sent<Install>().SelectMany(install => install.Pieces).OfType<Overwrite>()
            .DistinctBy(piece => (piece.Partition, piece.Range)).Sum(piece => piece.Entries.Sum(entry => entry.Value.Length));
        Assert.InRange(copied / (3.0 * Keys * ValueBytes), 0.15, 0.19);
        Assert.All(rig.Calls.Where(call => call.Arguments.OfType<Install>().Any()), call => Assert.Equal(6, call.Host));
    }

    [Fact]
    public void A_sixth_silo_takes_its_share_and_nothing_else_moves()
    {
        var (before, after) = (Grown(5, 1).Spaces[0].Placements, Grown(6, 1).Spaces[0].Placements);

        var takers = before.Zip(after, (old, now) => now.Target.Except(old.Target)).SelectMany(seats => seats).ToList();

        Assert.Equal(Enumerable.Repeat(6, Copies * Partitions / 6), takers);
    }

    [Fact]
    public void A_table_comes_back_from_its_bytes_as_it_was()
    {
        var grown = Grown(4, 2);
        var space = grown.Spaces[0].With((placement, index) =>
            placement with
            {
                EraRound = index % 3 == 0 ? null : index % 3 == 1 ? Placement.Unbroken : index - 2,
                Origin = 5,
                Epoch = 1L << 51,
            });
        var table =
            grown with { Seats = [grown.Seats[0] with { Host = null, State = SeatState.Stopped }, .. grown.Seats[1..]], Spaces = [space] };

        Assert.Equivalent(table, TableFormat.Read(TableFormat.Write(table)), strict: true);
    }

    private static PartitionTable Grown(int silos, int machines)
    {
        var placements = Enumerable.Repeat(new Placement(2, Mode.Serving, 1, [1], [1]), Partitions);
        var space = new Space(new SpaceInfo(-1, "keys", SpaceKind.Hashed, Copies, "{}"), [.. placements]) { Created = 2, VersionFloor = 9 };
        var table = new PartitionTable(7, IsDurable: true, new TableVersion(1, new Ballot(3, new HostId(uint.MaxValue)), 4), [], [space]);
        for (var id = 1; id <= silos; id++)
        {
            var seat = new Seat(
                id, new SiloIdentity(id, $"silo-{id}", $"machine-{id % machines}", "/data"), new HostId((uint)id), SeatState.Staying);
            table = table with { Seats = [.. table.Seats, seat], LastSeat = id };
            var balanced = new Balancer(table, table.Spaces[0], new Survey([], null)).Balance();
            table = table with { Spaces = [balanced.With((placement, _) => placement with { InSync = placement.Target })] };
        }

        return table;
    }
}
