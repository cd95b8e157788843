namespace OrleansOverlay.Protocols.Store;

/// <summary>Hands out request ids. Writers are reused, so hosts keep as many receipts as there are writes under way.</summary>
internal sealed class Writers(Random random)
{
    private readonly Lock gate = new();
    private readonly Stack<RequestId> idle = [];

    public RequestId Take()
    {
        lock (gate)
        {
            return idle.TryPop(out var last) ? last with { Number = last.Number + 1 } : new RequestId(random.NextInt64(), 1);
        }
    }

    /// <summary>Only for a write whose every attempt was answered. Any other may still arrive, and needs its receipt kept.</summary>
    public void Return(RequestId id)
    {
        lock (gate)
        {
            idle.Push(id);
        }
    }
}
