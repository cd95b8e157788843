using System.Buffers.Binary;
using System.Text;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// How the store's state is laid out in the disk's tables. It is part of the data folder's format. Numbers are big-endian.
/// </summary>
internal static class DiskRecords
{
    private const int Word = sizeof(long);
    private const int Damaged = 1, Heirs = 2;

    public static byte[] Key(long number)
    {
        var bytes = new byte[Word];
        BinaryPrimitives.WriteInt64BigEndian(bytes, number);
        return bytes;
    }

    public static long Number(ReadOnlySpan<byte> bytes) => BinaryPrimitives.ReadInt64BigEndian(bytes);

    /// <summary>The point, and the key as UTF-8.</summary>
    public static byte[] Key(Position position) => Key(position, 0);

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

    /// <summary>
    /// The request's number, the version, the verdict and the position. Its age is not kept, so a restart only prolongs it.
    /// </summary>
    public static byte[] Of(in Receipt receipt)
    {
        var bytes = Key(receipt.Position, (2 * Word) + 1);
        BinaryPrimitives.WriteInt64BigEndian(bytes, receipt.Id.Number);
        BinaryPrimitives.WriteInt64BigEndian(bytes.AsSpan(Word), receipt.Version);
        bytes[2 * Word] = (byte)receipt.Verdict;
        return bytes;
    }

    public static Receipt Receipt(long writer, ReadOnlySpan<byte> bytes) => new(
        new RequestId(writer, Number(bytes)), Position(bytes[((2 * Word) + 1)..]), (Verdict)bytes[2 * Word], Number(bytes[Word..]),
        TimeSpan.Zero);

    /// <summary>Nothing for no list. Otherwise its generation, its number, a byte of flags, and its members.</summary>
    public static byte[] Of(SavedList? saved) => saved is { List: var list }
        ? [
            .. Key(list.Generation), .. Key(list.Number), (byte)((saved.IsDamaged ? Damaged : 0) | (list.MayHaveHeirs ? Heirs : 0)),
            .. Of(list.Members),
        ]
        : [];

    public static SavedList? List(ReadOnlySpan<byte> bytes) => bytes.IsEmpty
        ? null
        : new(
            new MemberList(Number(bytes), Number(bytes[Word..]), Holders(bytes[((2 * Word) + 1)..]))
            {
                MayHaveHeirs = (bytes[2 * Word] & Heirs) != 0,
            },
            IsDamaged: (bytes[2 * Word] & Damaged) != 0);

    /// <summary>For each, its disk, the length of its name, and its name. An address means nothing after a restart.</summary>
    public static byte[] Of(IEnumerable<Holder> holders) => [.. holders.SelectMany(holder => (byte[])
        [.. Key(holder.Disk), .. Key(Encoding.UTF8.GetByteCount(holder.Name)), .. Encoding.UTF8.GetBytes(holder.Name)])];

    public static Holder[] Holders(ReadOnlySpan<byte> bytes)
    {
        List<Holder> holders = [];
        while (!bytes.IsEmpty)
        {
            var end = (2 * Word) + (int)Number(bytes[Word..]);
            holders.Add(new Holder(default, Number(bytes), Encoding.UTF8.GetString(bytes[(2 * Word)..end])));
            bytes = bytes[end..];
        }

        return [.. holders];
    }

    private static byte[] Key(Position position, int offset)
    {
        var bytes = new byte[offset + Word + Encoding.UTF8.GetByteCount(position.Key)];
        BinaryPrimitives.WriteUInt64BigEndian(bytes.AsSpan(offset), position.Point);
        Encoding.UTF8.GetBytes(position.Key, bytes.AsSpan(offset + Word));
        return bytes;
    }
}
