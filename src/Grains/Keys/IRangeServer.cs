using Orleans.Concurrency;

namespace OrleansOverlay.Grains;

/// <summary>The grain at which a lookup ends: a vertex in DEX, and a node in the other kinds. Its keys lie in its silo's store.</summary>
internal interface IRangeServer
{
    /// <summary>It interleaves, so that a write that waits for its copies holds up no repair.</summary>
    [AlwaysInterleave]
    ValueTask<Answer> Serve(Operation operation);
}
