namespace OrleansOverlay.Interfaces;

/// <summary>Calls the silo of one node. The sequencer is asked where that is only at first, and when a call has failed.</summary>
internal sealed class NodeLine(Overlay overlay, string name)
{
    private Place? known;

    public Task<T> Call<T>(Func<IOverlayGate, OverlayId, NodeId, Task<T>> call, CancellationToken cancellation) =>
        overlay.Link.Retry(_ => CallOnce(call, cancellation), null, cancellation);

    public Task<T> CallOnce<T>(Func<IOverlayGate, OverlayId, NodeId, Task<T>> call, CancellationToken cancellation) =>
        overlay.Following(async () =>
        {
            var place = known ?? await overlay.Read(Find, cancellation) ?? throw Roster.Unknown(name);
            try
            {
                var host = place.Host;
                var silo = (await overlay.Link.Map()).Find(host) ?? (await overlay.Link.Refresh()).Find(host)
                    ?? throw new OverlayException(Refusal.Unavailable, $"the silo of '{name}' has left the cluster");
                var answer = await overlay.Link.To(silo, gate => call(gate, place.Overlay, place.Node), cancellation);
                known = place;
                return answer;
            }
            catch
            {
                known = null;
                throw;
            }
        }, known?.Overlay, cancellation);

    private async Task<Place?> Find(IOverlayGate gate)
    {
        var life = overlay.Info.Id;
        return (await gate.Find(life, [name]))[0] is { } found ? new Place(life, found.Node, found.Host) : null;
    }

    /// <summary>An address means something only in one life of the overlay. The next gives it to another node.</summary>
    private sealed record Place(OverlayId Overlay, NodeId Node, HostId Host);
}
