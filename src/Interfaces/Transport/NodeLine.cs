namespace OrleansOverlay.Interfaces;

/// <summary>Calls the silo of one node. The sequencer is asked where that is only at first, and when a call has failed.</summary>
internal sealed class NodeLine(Overlay overlay, string name)
{
    private NodeId? address;

    public Task<T> Call<T>(Func<ISiloGate, NodeId, Task<T>> call, CancellationToken cancellation) =>
        overlay.Link.Retry(_ => CallOnce(call, cancellation), null, cancellation);

    public async Task<T> CallOnce<T>(Func<ISiloGate, NodeId, Task<T>> call, CancellationToken cancellation)
    {
        var node = address ?? (await overlay.Read(gate => gate.Find(overlay.Info.Id, [name]), cancellation))[0]
            ?? throw Roster.Unknown(name);
        try
        {
            var silo = (await overlay.Link.Map()).Find(node.Host) ?? (await overlay.Link.Refresh()).Find(node.Host)
                ?? throw new OverlayException(Refusal.Unavailable, $"the silo of '{name}' has left the cluster");
            var answer = await overlay.Link.To(silo, gate => call(gate, node), cancellation);
            address = node;
            return answer;
        }
        catch
        {
            address = null;
            throw;
        }
    }
}
