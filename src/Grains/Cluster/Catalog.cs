using System.Collections.Concurrent;

namespace OrleansOverlay.Grains;

/// <summary>
/// This silo's copy of the list of overlays, kept in its data folder if it has one. Copies merge in any order to the same list. It is
/// thread-safe.
/// </summary>
internal sealed class Catalog(LocalSilo silo, SiloDisk disk)
{
    public const int MaxOverlays = 1000;

    /// <summary>A dropped overlay's entry stays for a while, so that a silo that missed the news cannot bring it back.</summary>
    private const int MaxDropped = 1000;

    private readonly Lock gate = new();
    private readonly Dictionary<string, OverlayInfo> entries = new(StringComparer.Ordinal);
    private readonly Queue<OverlayInfo> dropped = new();
    private readonly ConcurrentDictionary<long, LocalOverlay> live = new();
    private readonly ConcurrentDictionary<string, LocalOverlay> liveByName = new(StringComparer.Ordinal);
    private SavedCatalog? saved;

    /// <summary>Raised when an overlay comes or goes.</summary>
    public event Action<LocalOverlay>? Opened, Closed;

    /// <summary>Grows with every change to this copy.</summary>
    public long Version { get; private set; }

    /// <summary>Completes once every change so far is on disk.</summary>
    public Task Synced { get; private set; } = Task.CompletedTask;

    public IEnumerable<LocalOverlay> Overlays => live.Values;

    /// <summary>Reads the data folder's copy. It must have ended before anything else changes the list.</summary>
    public async Task Load()
    {
        await disk.Open();
        if (disk.Folder is { } folder)
        {
            Merge(SavedCatalog.Read(folder));
            saved = new SavedCatalog(folder);
        }
    }

    public LocalOverlay? Find(long incarnation) => live.GetValueOrDefault(incarnation);

    public LocalOverlay? Find(string name) => liveByName.GetValueOrDefault(name);

    public OverlayInfo[] Entries()
    {
        lock (gate)
        {
            return [.. entries.Values];
        }
    }

    /// <summary>Adds a new overlay. Adding the same one again changes nothing, so that a caller may try twice.</summary>
    public LocalOverlay Add(OverlayInfo overlay)
    {
        lock (gate)
        {
            if (Find(overlay.Name) is { } existing)
            {
                return existing.Info.Id == overlay.Id
                    ? existing
                    : throw new OverlayException(Refusal.Duplicate, $"there is already an overlay '{overlay.Name}'");
            }

            if (live.Count >= MaxOverlays)
            {
                throw new OverlayException(Refusal.TooLarge, $"a cluster holds at most {MaxOverlays:#,0} overlays; drop one first");
            }

            var generation = (entries.GetValueOrDefault(overlay.Name)?.Generation ?? 0) + 1;
            var lineage = entries.Values.Select(entry => entry.Lineage).DefaultIfEmpty(overlay.Id.Incarnation).Min();
            Merge([overlay with { Generation = generation, Stage = OverlayStage.Founding, Lineage = lineage }]);
            return live[overlay.Id.Incarnation];
        }
    }

    public void Merge(IEnumerable<OverlayInfo> others)
    {
        lock (gate)
        {
            foreach (var entry in others.Where(entry => !entries.TryGetValue(entry.Name, out var own) || entry.Supersedes(own)))
            {
                Synced = saved?.Replace(entries.GetValueOrDefault(entry.Name), entry) ?? Synced;
                entries[entry.Name] = entry;
                Version++;
                Take(entry);
            }
        }
    }

    private void Take(OverlayInfo entry)
    {
        if (Find(entry.Name) is { } old)
        {
            if (old.Info.Id == entry.Id && entry.Stage != OverlayStage.Dropped)
            {
                old.Info = entry;
                return;
            }

            live.TryRemove(old.Info.Id.Incarnation, out _);
            liveByName.TryRemove(entry.Name, out _);
            Closed?.Invoke(old);
        }

        if (entry.Stage != OverlayStage.Dropped)
        {
            var overlay = live[entry.Id.Incarnation] = liveByName[entry.Name] = new LocalOverlay(silo, entry);
            Opened?.Invoke(overlay);
            return;
        }

        dropped.Enqueue(entry);
        if (dropped.Count > MaxDropped && dropped.Dequeue() is var oldest && entries.GetValueOrDefault(oldest.Name) == oldest)
        {
            entries.Remove(oldest.Name);
            Synced = saved?.Remove(oldest) ?? Synced;
        }
    }
}
