using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.Options;
using Orleans.Configuration;
using Orleans.Runtime.GrainDirectory;

namespace OrleansOverlay.Grains;

/// <summary>
/// The cache that Orleans puts before every named grain directory. The address of a node or a vertex is read from its key, so its first
/// call needs no placement, and nothing is kept for it. Other grains get Orleans' own cache.
/// </summary>
internal sealed class PinnedAddresses(IServiceProvider services, IOptions<GrainDirectoryOptions> options)
    : IGrainDirectoryCache, IAsyncDisposable
{
    private static readonly GrainType Node = GrainType.Create(NodeGrain.TypeName), Vertex = GrainType.Create(VertexGrain.TypeName);

    private readonly IGrainDirectoryCache others = GrainDirectoryCacheFactory.CreateGrainDirectoryCache(
        services, new GrainDirectoryOptions { CacheSize = options.Value.CacheSize, MaximumCacheTTL = options.Value.MaximumCacheTTL });

    public IEnumerable<(GrainAddress ActivationAddress, int Version)> KeyValues => others.KeyValues;

    public bool LookUp(GrainId key, [NotNullWhen(true)] out GrainAddress? result, out int version)
    {
        if (!IsInKey(key))
        {
            return others.LookUp(key, out result, out version);
        }

        (result, version) = (new GrainAddress { GrainId = key, SiloAddress = Pin.SiloOf(key) }, 0);
        return true;
    }

    public void AddOrUpdate(GrainAddress value, int version)
    {
        if (!IsInKey(value.GrainId))
        {
            others.AddOrUpdate(value, version);
        }
    }

    public bool Remove(GrainId key) => others.Remove(key);

    public bool Remove(GrainAddress key) => others.Remove(key);

    public void Clear() => others.Clear();

    public ValueTask DisposeAsync() => (others as IAsyncDisposable)?.DisposeAsync() ?? default;

    private static bool IsInKey(GrainId grain) => grain.Type == Vertex || grain.Type == Node;
}
