using Orleans.Placement;

namespace OrleansOverlay.Benchmarks;

internal interface IOverlayStoredGrain : IValueGrain;

internal interface IRedisStoredGrain : IValueGrain;

internal interface IMemoryStoredGrain : IValueGrain;

internal interface IOverlayBriefGrain : IValueGrain;

internal interface IRedisBriefGrain : IValueGrain;

[PreferLocalPlacement]
internal sealed class OverlayStoredGrain([PersistentState("value", Application.InOverlay)] IPersistentState<StoredValue> stored)
    : StatefulGrain(stored), IOverlayStoredGrain;

[PreferLocalPlacement]
internal sealed class RedisStoredGrain([PersistentState("value", Application.InRedis)] IPersistentState<StoredValue> stored)
    : StatefulGrain(stored), IRedisStoredGrain;

[PreferLocalPlacement]
internal sealed class MemoryStoredGrain([PersistentState("value", Application.InMemory)] IPersistentState<StoredValue> stored)
    : StatefulGrain(stored), IMemoryStoredGrain;

[PreferLocalPlacement]
internal sealed class OverlayBriefGrain([PersistentState("value", Application.InOverlay)] IPersistentState<StoredValue> stored)
    : BriefGrain(stored), IOverlayBriefGrain;

[PreferLocalPlacement]
internal sealed class RedisBriefGrain([PersistentState("value", Application.InRedis)] IPersistentState<StoredValue> stored)
    : BriefGrain(stored), IRedisBriefGrain;

/// <summary>It goes after every call, so the next one activates it and has it read its state.</summary>
internal abstract class BriefGrain(IPersistentState<StoredValue> stored) : Grain
{
    public ValueTask<byte[]?> Get()
    {
        DeactivateOnIdle();
        return new(stored.State.Bytes);
    }

    public ValueTask Put(byte[] value)
    {
        DeactivateOnIdle();
        stored.State.Bytes = value;
        return new(stored.WriteStateAsync());
    }
}
