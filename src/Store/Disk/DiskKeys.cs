using System.Buffers.Binary;

namespace OrleansOverlay.Protocols.Disk;

/// <summary>How the tables share one ordered space of keys: the table's byte, the overlay's eight, and then the record's own key.</summary>
internal static class DiskKeys
{
    public const int HeaderLength = 1 + sizeof(long);

    public static byte[] Of(long overlay, Table table, ReadOnlySpan<byte> key)
    {
        var whole = new byte[HeaderLength + key.Length];
        whole[0] = (byte)table;
        BinaryPrimitives.WriteInt64BigEndian(whole.AsSpan(1), overlay);
        key.CopyTo(whole.AsSpan(HeaderLength));
        return whole;
    }

    /// <summary>The least key above all that start with a prefix. There is one, as no table's byte is 255.</summary>
    public static byte[] After(ReadOnlySpan<byte> prefix)
    {
        var after = prefix.TrimEnd(byte.MaxValue).ToArray();
        after[^1]++;
        return after;
    }

    public static bool IsMirrored(ReadOnlySpan<byte> key) => key[0] < (byte)Table.Copies;
}
