using System.Collections.Concurrent;

namespace OrleansOverlay.Grains;

/// <summary>Keeps the silos' lists of overlays equal, so that no silo's death takes an overlay's settings with it.</summary>
internal sealed class CatalogSharing(LocalSilo silo, Catalog catalog)
{
    private static readonly TimeSpan LongestExchange = TimeSpan.FromSeconds(3);

    private readonly ConcurrentDictionary<HostId, long> told = new();

    /// <summary>Exchanges lists with every silo that may lack some of this one's. It fails if any of them does not answer.</summary>
    /// <param name="everyone">Whether to ask all, because any of them may know more.</param>
    public async Task Share(bool everyone = false)
    {
        var (membership, version) = (silo.Membership, catalog.Version);
        foreach (var gone in told.Keys.Where(host => membership.Find(host) is null))
        {
            told.TryRemove(gone, out _);
        }

        var behind = membership.Silos.Where(other => other.Id != silo.Id && (everyone || told.GetValueOrDefault(other.Id, -1) < version));
        await Task.WhenAll(behind.Select(async other =>
        {
            var gate = silo.Grains.GateOn(other.Address);
            catalog.Merge(await ProtocolVersion.Stating(() => gate.Exchange(catalog.Entries())).WaitAsync(LongestExchange));
            told[other.Id] = version;
        }));
    }

    /// <summary>Moves an overlay on to its next stage, here and then everywhere.</summary>
    public Task Advance(OverlayInfo overlay, OverlayStage stage)
    {
        catalog.Merge([overlay with { Stage = stage }]);
        return Share();
    }
}
