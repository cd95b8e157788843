namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// A Reed-Solomon code over GF(2⁸). A value is cut into m pieces, which are a polynomial's values at 0 … m − 1, and share i is its
/// value at i. Any m shares fix the polynomial. With m = 1 every share is the value itself.
/// </summary>
internal static class ErasureCode
{
    public const int MaxShares = 256;

    private static readonly byte[] Powers = PowersOfTwo();
    private static readonly int[] Logs = [.. Enumerable.Range(0, 256).Select(value => Array.IndexOf(Powers, (byte)value))];

    public static IEnumerable<byte[]> Encode(byte[] value, int needed, int shares)
    {
        var size = (value.Length + needed - 1) / needed;
        byte[] padded = [.. value, .. new byte[(size * needed) - value.Length]];
        (int, byte[])[] pieces = [.. Enumerable.Range(0, needed).Select(i => (i, padded[(i * size)..((i + 1) * size)]))];
        return Enumerable.Range(0, shares).Select(index => Interpolate(pieces, index));
    }

    /// <param name="shares">Exactly as many as are needed, with different indexes.</param>
    public static byte[] Decode((int Index, byte[] Bytes)[] shares, int length) =>
        [.. Enumerable.Range(0, shares.Length).SelectMany(index => Interpolate(shares, index)).Take(length)];

    private static byte[] Interpolate((int Index, byte[] Bytes)[] known, int at)
    {
        if (known.Length == 1 || known.Any(share => share.Index == at))
        {
            return known.FirstOrDefault(share => share.Index == at, known[0]).Bytes;
        }

        var result = new byte[known[0].Bytes.Length];
        foreach (var (index, bytes) in known)
        {
            // The logarithm of Lagrange's weight. Subtraction in this field is xor.
            var weight = known.Where(other => other.Index != index).Sum(other => Logs[at ^ other.Index] - Logs[index ^ other.Index] + 255);
            for (var i = 0; i < result.Length; i++)
            {
                result[i] ^= bytes[i] == 0 ? (byte)0 : Powers[(Logs[bytes[i]] + weight) % 255];
            }
        }

        return result;
    }

    private static byte[] PowersOfTwo()
    {
        var powers = new byte[255];
        for (int i = 0, power = 1; i < powers.Length; i++, power = power < 128 ? power * 2 : (power * 2) ^ 0x11d)
        {
            powers[i] = (byte)power;
        }

        return powers;
    }
}
