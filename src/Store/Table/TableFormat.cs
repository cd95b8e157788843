namespace OrleansOverlay.Protocols.Store;

/// <summary>The table as bytes, on the wire and on the disk. It is part of the data folder's format.</summary>
internal static class TableFormat
{
    public static byte[] Write(PartitionTable table)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        var (generation, ballot, number) = table.Version;
        writer.Write(table.IsDurable);
        writer.Numbers(table.Cluster, generation, ballot.Number, ballot.Host.Value, number, table.LastSeat, table.Era, table.EraBase);
        writer.Each(table.Seats, Write);
        writer.Each(table.Spaces, Write);
        writer.Each(table.Upgrade is { } mark ? [mark] : Array.Empty<UpgradeMark>(), Write);
        return bytes.ToArray();
    }

    public static PartitionTable Read(byte[] bytes)
    {
        using var reader = new BinaryReader(new MemoryStream(bytes));
        var isDurable = reader.ReadBoolean();
        var cluster = reader.Long();
        var version = new TableVersion(reader.Int(), new Ballot(reader.Long(), new HostId((uint)reader.Long())), reader.Long());
        var (lastSeat, era, eraBase) = (reader.Int(), reader.Long(), reader.Long());
        return new PartitionTable(cluster, isDurable, version, reader.Each(ReadSeat), reader.Each(ReadSpace))
        {
            LastSeat = lastSeat,
            Era = era,
            EraBase = eraBase,
            Upgrade = reader.Each(ReadUpgrade).SingleOrDefault(),
        };
    }

    private static void Write(BinaryWriter writer, UpgradeMark mark)
    {
        writer.Write((byte)mark.Stage);
        writer.Each(mark.Folders, (writer, folder) => writer.Numbers(folder));
        writer.Write(mark.IsForced);
    }

    private static UpgradeMark ReadUpgrade(BinaryReader reader) =>
        new((UpgradeStage)reader.ReadByte(), reader.Each(Long), reader.ReadBoolean());

    private static void Write(BinaryWriter writer, Seat seat)
    {
        writer.Numbers(seat.Id, seat.Silo.Id);
        writer.Write(seat.Silo.Name);
        writer.Write(seat.Silo.Machine);
        writer.Write(seat.Silo.Folder ?? "");
        writer.Optional(seat.Host?.Value);
        writer.Write((byte)seat.State);
    }

    private static Seat ReadSeat(BinaryReader reader) => new(
        reader.Int(),
        new SiloIdentity(reader.Long(), reader.ReadString(), reader.ReadString(), reader.ReadString() is [_, ..] folder ? folder : null),
        reader.Optional() is { } host ? new HostId((uint)host) : null,
        (SeatState)reader.ReadByte());

    private static void Write(BinaryWriter writer, Space space)
    {
        writer.Numbers(space.Id);
        writer.Write(space.Info.Name);
        writer.Numbers((long)space.Info.Kind, space.Copies);
        writer.Write(space.Info.Description);
        writer.Numbers(space.Created, space.VersionFloor);
        writer.Each(space.Placements, (writer, placement) =>
        {
            writer.Numbers(placement.Epoch - space.Created, (long)placement.Mode, placement.Primary);
            writer.Each(placement.InSync, (writer, seat) => writer.Numbers(seat));
            writer.Each(placement.Target, (writer, seat) => writer.Numbers(seat));
            writer.Numbers(placement.Origin - space.Created);
            writer.Optional(placement.EraRound == Placement.Unbroken ? 0 : placement.EraRound + 1);
        });
    }

    private static Space ReadSpace(BinaryReader reader)
    {
        var info = new SpaceInfo(reader.Long(), reader.ReadString(), (SpaceKind)reader.Int(), reader.Int(), reader.ReadString());
        var (created, versionFloor) = (reader.Long(), reader.Long());
        var placements = reader.Each(reader =>
            new Placement(created + reader.Long(), (Mode)reader.Int(), reader.Int(), reader.Each(Int), reader.Each(Int))
            {
                Origin = created + reader.Long(),
                EraRound = reader.Optional() is var round && round == 0 ? Placement.Unbroken : round - 1,
            });
        return new Space(info, placements) { Created = created, VersionFloor = versionFloor };
    }

    private static void Numbers(this BinaryWriter writer, params ReadOnlySpan<long> numbers)
    {
        foreach (var number in numbers)
        {
            writer.Write7BitEncodedInt64(number);
        }
    }

    /// <summary>A number is written one too high, so that 0 stands for none.</summary>
    private static void Optional(this BinaryWriter writer, long? number) => writer.Numbers(number + 1 ?? 0);

    private static void Each<T>(this BinaryWriter writer, T[] items, Action<BinaryWriter, T> write)
    {
        writer.Numbers(items.Length);
        Array.ForEach(items, item => write(writer, item));
    }

    private static long Long(this BinaryReader reader) => reader.Read7BitEncodedInt64();

    private static int Int(this BinaryReader reader) => (int)reader.Long();

    private static long? Optional(this BinaryReader reader) => reader.Long() is > 0 and var number ? number - 1 : null;

    private static T[] Each<T>(this BinaryReader reader, Func<BinaryReader, T> read)
    {
        var items = new T[reader.Int()];
        for (var i = 0; i < items.Length; i++)
        {
            items[i] = read(reader);
        }

        return items;
    }
}
