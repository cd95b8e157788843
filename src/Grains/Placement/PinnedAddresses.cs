using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.Options;
using Orleans.Configuration;
using Orleans.Runtime.GrainDirectory;

namespace OrleansOverlay.Grains;

/// <summary>
/// The cache that Orleans puts before every named grain directory. The address of a node or a vertex comes from the mapping, so a call
/// need not wait for the director, and nothing is kept for it. Other grains get Orleans' own cache.
/// </summary>
internal sealed class PinnedAddresses(IServiceProvider services, IOptions<GrainDirectoryOptions> options)
    : IGrainDirectoryCache, IAsyncDisposable
{
    private readonly Mapping mapping = new(services);
    private readonly IGrainDirectoryCache others = GrainDirectoryCacheFactory.CreateGrainDirectoryCache(
        services, new GrainDirectoryOptions { CacheSize = options.Value.CacheSize, MaximumCacheTTL = options.Value.MaximumCacheTTL });

    public IEnumerable<(GrainAddress ActivationAddress, int Version)> KeyValues => others.KeyValues;

    public bool LookUp(GrainId key, [NotNullWhen(true)] out GrainAddress? result, out int version)
    {
        if (!Mapping.Places(key))
        {
            return others.LookUp(key, out result, out version);
        }

        // A call that this silo only passes on has its context in the message, where the director finds it.
        var ownerSlot = RequestContext.Get(Mapping.OwnerSlot);
        if (ownerSlot is null && Mapping.IsVertex(key))
        {
            (result, version) = (null, 0);
            return false;
        }

        var silo = mapping.SiloOf(key, ownerSlot);
        (result, version) = (new GrainAddress { GrainId = key, SiloAddress = silo }, 0);
        return true;
    }

    public void AddOrUpdate(GrainAddress value, int version)
    {
        if (!Mapping.Places(value.GrainId))
        {
            others.AddOrUpdate(value, version);
        }
    }

    public bool Remove(GrainId key) => others.Remove(key);

    public bool Remove(GrainAddress key) => others.Remove(key);

    public void Clear() => others.Clear();

    public ValueTask DisposeAsync() => (others as IAsyncDisposable)?.DisposeAsync() ?? default;
}
