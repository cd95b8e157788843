namespace OrleansOverlay.Grains;

/// <summary>
/// Keeps a full silo's heap near its memory budget. Left alone, the runtime lets old and large garbage grow to twice what is alive, as
/// it knows of no budget. This asks for a collection only when the heap passes the budget, the rest of the process and some slack.
/// </summary>
internal sealed class GarbageLimit(MemoryBudget budget)
{
    private const long LeastSlack = 16 << 20;

    private static readonly TimeSpan Idle = TimeSpan.FromMilliseconds(250), Busy = TimeSpan.FromMilliseconds(20);

    /// <summary>What the last full collection left alive beside the store's data.</summary>
    private long rest = GC.GetTotalMemory(forceFullCollection: false);

    /// <summary>The runtime's own rule keeps a silo that holds less than this within its budget.</summary>
    private bool IsFilling => budget.Used > budget.Limit / 4;

    private bool IsPassed =>
        GC.GetTotalMemory(forceFullCollection: false) > rest + budget.Limit + Math.Max(LeastSlack, budget.Limit / 16);

    public async Task Watch(CancellationToken cancellation)
    {
        for (; ; await Task.Delay(IsFilling ? Busy : Idle, cancellation))
        {
            if (IsFilling && IsPassed)
            {
                await Collect(cancellation);
            }
        }
    }

    private static GCMemoryInfo LastFullCollection() =>
        new[] { GCKind.Background, GCKind.FullBlocking }.Select(GC.GetGCMemoryInfo).MaxBy(collection => collection.Index);

    /// <summary>Young garbage is cheap to collect. The rest is collected in the background, so that no round waits for it.</summary>
    private async Task Collect(CancellationToken cancellation)
    {
        GC.Collect(generation: 1);
        if (!IsPassed)
        {
            return;
        }

        var (before, used) = (LastFullCollection().Index, budget.Used);
        GC.Collect(GC.MaxGeneration, GCCollectionMode.Forced, blocking: false);
        while (LastFullCollection().Index == before)
        {
            await Task.Delay(Busy, cancellation);
        }

        rest = Math.Max(0, LastFullCollection().PromotedBytes - used);
    }
}
