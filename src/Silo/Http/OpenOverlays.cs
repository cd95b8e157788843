using System.Runtime.CompilerServices;

namespace OrleansOverlay.Silo;

/// <summary>
/// One typed client for each overlay, shared by all requests so that their operations are batched. It goes when the overlay does.
/// </summary>
internal sealed class OpenOverlays(OverlaySilo silo, OverlayClient client)
{
    private readonly ConditionalWeakTable<LocalOverlay, Overlay> open = [];

    public Overlay this[string name]
    {
        get
        {
            silo.CheckServing();
            silo.Store.CheckHasTable();
            var local = silo.Catalog.Find(name) ?? throw new OverlayException(Refusal.NotFound, $"there is no overlay '{name}'");
            return open.TryGetValue(local, out var overlay) ? overlay : open.GetOrAdd(local, new Overlay(client.Link, local.Info));
        }
    }
}
