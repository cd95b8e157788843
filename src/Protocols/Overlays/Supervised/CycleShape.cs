namespace OrleansOverlay.Protocols.Supervised;

/// <summary>The bare cycle (8.2). A lookup goes the shorter way round.</summary>
internal sealed class CycleShape : RingShape
{
    public override Link? Towards(ulong target, SupervisedState node) => target - node.Point < 1UL << 63 ? node.Succ() : node.Pred();
}
