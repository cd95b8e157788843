using System.Collections.Concurrent;

namespace OrleansOverlay.Grains;

/// <summary>
/// The overlays as this silo has them open. The list itself is the store's: each overlay is a space in its table. It is
/// thread-safe.
/// </summary>
internal sealed class Catalog
{
    private readonly OverlaySilo silo;
    private readonly ConcurrentDictionary<long, LocalOverlay> live = new();
    private readonly ConcurrentDictionary<string, LocalOverlay> liveByName = new(StringComparer.Ordinal);

    public Catalog(OverlaySilo silo, LocalStore store)
    {
        this.silo = silo;
        store.Changed += () => Follow([.. store.Spaces]);
    }

    /// <summary>Raised when an overlay comes or goes.</summary>
    public event Action<LocalOverlay>? Opened, Closed;

    public IEnumerable<LocalOverlay> Overlays => live.Values;

    public LocalOverlay? Find(long incarnation) => live.GetValueOrDefault(incarnation);

    public LocalOverlay? Find(string name) => liveByName.GetValueOrDefault(name);

    private void Follow(SpaceInfo[] spaces)
    {
        foreach (var dropped in live.Values.ExceptBy(spaces.Select(space => space.Id), overlay => overlay.Info.Id.Incarnation).ToList())
        {
            live.TryRemove(dropped.Info.Id.Incarnation, out _);
            liveByName.TryRemove(dropped.Info.Name, out _);
            Closed?.Invoke(dropped);
        }

        foreach (var space in spaces)
        {
            if (Find(space.Id) is not { } overlay)
            {
                overlay = live[space.Id] = liveByName[space.Name] = new LocalOverlay(silo, OverlayInfo.Of(space));
                Opened?.Invoke(overlay);
            }
            else if (overlay.Info.Copies != space.Copies)
            {
                overlay.Info = overlay.Info with { Copies = space.Copies };
            }
        }
    }
}
