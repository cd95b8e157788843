using System.Collections.Concurrent;
using OrleansOverlay.Protocols.Store;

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

internal sealed class StoredGrain([PersistentState("value")] IPersistentState<StoredValue> stored) : StatefulGrain(stored), IStoredGrain;

internal abstract class StatefulGrain(IPersistentState<StoredValue> stored) : Grain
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

/// <summary>A grain for each key.</summary>
internal sealed class GrainTarget<TGrain>(IGrainFactory grains) : ILoadTarget
    where TGrain : IValueGrain
{
    private readonly ConcurrentDictionary<string, TGrain> known = new();

    public async ValueTask<Versioned?> Get(string key) => await GrainOf(key).Get() is { } value ? new Versioned(value, 0) : null;

    public async ValueTask<WriteResult> Put(string key, byte[] value)
    {
        await GrainOf(key).Put(value);
        return new WriteResult(Verdict.Done, 0);
    }

    private TGrain GrainOf(string key) => known.GetOrAdd(key, static (key, grains) => grains.GetGrain<TGrain>(key), grains);
}
