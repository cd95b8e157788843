using System.Buffers.Binary;
using System.Text;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// How the store's state is laid out in the disk's tables. It is part of the data folder's format. Numbers are big-endian.
/// </summary>
internal static class DiskRecords
{
    private const int Word = sizeof(long);

    public static byte[] Key(long number)
    {
        var bytes = new byte[Word];
        BinaryPrimitives.WriteInt64BigEndian(bytes, number);
        return bytes;
    }

    public static long Number(ReadOnlySpan<byte> bytes) => BinaryPrimitives.ReadInt64BigEndian(bytes);

    /// <summary>The point, and the key as UTF-8.</summary>
    public static byte[] Key(Position position)
    {
        var bytes = new byte[Word + Encoding.UTF8.GetByteCount(position.Key)];
        BinaryPrimitives.WriteUInt64BigEndian(bytes, position.Point);
        Encoding.UTF8.GetBytes(position.Key, bytes.AsSpan(Word));
        return bytes;
    }

    public static Position Position(ReadOnlySpan<byte> bytes) => new((ulong)Number(bytes), Encoding.UTF8.GetString(bytes[Word..]));

    /// <summary>The version, the deadline and the value.</summary>
    public static byte[] Of(in Stored stored)
    {
        var bytes = new byte[(2 * Word) + stored.Value!.Length];
        BinaryPrimitives.WriteInt64BigEndian(bytes, stored.Version);
        BinaryPrimitives.WriteInt64BigEndian(bytes.AsSpan(Word), stored.ExpiresAt);
        stored.Value.CopyTo(bytes, 2 * Word);
        return bytes;
    }

    public static Stored Stored(byte[] bytes) => new(bytes[(2 * Word)..], Number(bytes), Number(bytes.AsSpan(Word)));

    /// <summary>The request's number, the version, the partition and the verdict. A restart prolongs its life.</summary>
    public static byte[] Of(in Receipt receipt)
    {
        var bytes = new byte[(3 * Word) + 1];
        BinaryPrimitives.WriteInt64BigEndian(bytes, receipt.Id.Number);
        BinaryPrimitives.WriteInt64BigEndian(bytes.AsSpan(Word), receipt.Version);
        BinaryPrimitives.WriteInt64BigEndian(bytes.AsSpan(2 * Word), receipt.Partition);
        bytes[^1] = (byte)receipt.Verdict;
        return bytes;
    }

    public static Receipt Receipt(long writer, ReadOnlySpan<byte> bytes) => new(
        new RequestId(writer, Number(bytes)), (int)Number(bytes[(2 * Word)..]), (Verdict)bytes[^1], Number(bytes[Word..]), TimeSpan.Zero);

    public static byte[] Of(Ballot ballot) => [.. Key(ballot.Number), .. Key(ballot.Host.Value)];

    public static Ballot Ballot(ReadOnlySpan<byte> bytes) => new(Number(bytes), new HostId((uint)Number(bytes[Word..])));
}
