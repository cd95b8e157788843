using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Bench;

/// <summary>A store as one caller sees it. One that has no versions gives 0 for each.</summary>
internal interface ILoadTarget
{
    ValueTask<Versioned?> Get(string key);

    ValueTask<WriteResult> Put(string key, byte[] value);

    Task<Page> Scan(string from, string to, int limit) => throw new NotSupportedException();
}

internal sealed class OverlayTarget(Overlay overlay) : ILoadTarget
{
    private readonly StoreClient keys = overlay.Keys;

    public ValueTask<Versioned?> Get(string key) => keys.Get(key);

    public ValueTask<WriteResult> Put(string key, byte[] value) => keys.Put(key, value);

    public Task<Page> Scan(string from, string to, int limit) => overlay.Range(from, to, limit);
}
