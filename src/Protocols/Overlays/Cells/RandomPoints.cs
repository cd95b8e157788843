namespace OrleansOverlay.Protocols.Cells;

internal static class RandomPoints
{
    public static ulong NextPoint(this Random random) => ((ulong)random.NextInt64(1L << 32) << 32) | (ulong)random.NextInt64(1L << 32);
}
