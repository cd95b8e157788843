namespace OrleansOverlay.Protocols.Supervised;

/// <summary>The bare cycle (8.2). A lookup goes the shorter way round.</summary>
internal sealed class CycleShape : Shape
{
    public override Link? Towards(ulong target, PeerState peer) => target - peer.Point < 1UL << 63 ? peer.Succ() : peer.Pred();
}
