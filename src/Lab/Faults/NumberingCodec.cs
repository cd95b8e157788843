using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Lab.Faults;

/// <summary>Stands in for Orleans' serializer. Records are immutable, so a number can stand for each.</summary>
internal sealed class NumberingCodec : IRecordCodec
{
    private readonly List<object> values = [];

    public byte[] Pack<T>(T value)
        where T : class
    {
        values.Add(value);
        return BitConverter.GetBytes(values.Count - 1);
    }

    public T Unpack<T>(byte[] bytes)
        where T : class => (T)values[BitConverter.ToInt32(bytes)];
}
