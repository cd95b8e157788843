namespace OrleansOverlay.Benchmarks;

internal interface IValueGrain : IGrainWithStringKey
{
    [return: Immutable]
    ValueTask<byte[]?> Get();

    ValueTask Put([Immutable] byte[] value);
}

internal interface IBareGrain : IValueGrain;

internal interface IStoredGrain : IValueGrain;

internal sealed class BareGrain : Grain, IBareGrain
{
    private byte[]? held;

    public ValueTask<byte[]?> Get() => new(held);

    public ValueTask Put(byte[] value)
    {
        held = value;
        return default;
    }
}

internal sealed class StoredGrain([PersistentState("value")] IPersistentState<StoredValue> stored) : Grain, IStoredGrain
{
    public ValueTask<byte[]?> Get() => new(stored.State.Bytes);

    public ValueTask Put(byte[] value)
    {
        stored.State.Bytes = value;
        return new(stored.WriteStateAsync());
    }
}

[GenerateSerializer]
internal sealed class StoredValue
{
    [Id(0)]
    public byte[]? Bytes { get; set; }
}
