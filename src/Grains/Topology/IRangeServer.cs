using Orleans.Concurrency;

namespace OrleansOverlay.Grains;

/// <summary>
/// The grain at which a lookup ends: a vertex in DEX, and a node in the other kinds. It calls the store, as any grain calls its storage.
/// </summary>
internal interface IRangeServer
{
    /// <summary>It interleaves, so that a write that waits for its copies holds up no repair.</summary>
    [AlwaysInterleave]
    ValueTask<Answer> Serve(Operation operation);
}
