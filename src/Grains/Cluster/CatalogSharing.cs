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
        await catalog.Synced;
        await Task.WhenAll(behind.Select(async other =>
        {
            var gate = silo.Grains.GateOn(other.Address);
            var theirs = await ProtocolVersion.Stating(() => gate.Exchange(catalog.Entries())).WaitAsync(LongestExchange);
            if (Conflict(catalog.Entries(), theirs) is { } conflict)
            {
                throw new CatalogConflict($"{silo.Name} cannot join {other.Name}: {conflict}");
            }

            catalog.Merge(theirs);
            await catalog.Synced;
            told[other.Id] = version;
        }));
    }

    /// <summary>The other end of an exchange. A list that cannot be merged is answered too, so that its silo finds that out.</summary>
    public async Task<OverlayInfo[]> Answer(OverlayInfo[] entries)
    {
        if (Conflict(catalog.Entries(), entries) is null)
        {
            catalog.Merge(entries);
            await catalog.Synced;
        }

        return catalog.Entries();
    }

    /// <summary>Moves an overlay on to its next stage, here and then everywhere.</summary>
    public Task Advance(OverlayInfo overlay, OverlayStage stage)
    {
        catalog.Merge([overlay with { Stage = stage }]);
        return Share();
    }

    /// <summary>
    /// Why two lists have different histories, so that a merge would discard an overlay's data. Foundings may race, but an overlay goes
    /// live only after every silo has heard of it, so only data folders can bring that about.
    /// </summary>
    internal static string? Conflict(OverlayInfo[] own, OverlayInfo[] theirs)
    {
        var (founded, others) = (Array.FindAll(own, IsFounded).ToDictionary(entry => entry.Name), Array.FindAll(theirs, IsFounded));
        var isRelated = own.Select(entry => entry.Lineage).Intersect(theirs.Select(entry => entry.Lineage)).Any();
        if (founded.Count > 0 && others.Length > 0 && !isRelated)
        {
            return "their data belongs to different clusters; give one of them another data folder";
        }

        var rival = Array.Find(others, other =>
            founded.TryGetValue(other.Name, out var entry) && entry.Generation == other.Generation && entry.Id != other.Id);
        return rival is null
            ? null
            : $"each made an overlay '{rival.Name}' while the other was away; empty the data folder of the one that is not wanted";

        static bool IsFounded(OverlayInfo entry) => entry.Stage != OverlayStage.Founding;
    }
}

/// <summary>A silo that meets this while it starts gives up. One that runs waits for the other to do so.</summary>
internal sealed class CatalogConflict(string message) : IOException(message);
