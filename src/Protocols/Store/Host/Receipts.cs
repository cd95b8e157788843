using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols.Store;

/// <summary>Each writer's latest write and its answer, so that a write that comes twice is applied once.</summary>
internal sealed class Receipts(TimeSpan life, Journal journal, TimeProvider time)
{
    /// <summary>Past this, new writers are refused. Forgetting one early could apply its write twice.</summary>
    private const int MaxWriters = 1 << 18;

    private static readonly TimeSpan SweepPeriod = TimeSpan.FromSeconds(10);

    private readonly Dictionary<long, (Receipt Receipt, long Noted)> latest = [];
    private long swept = time.GetTimestamp();

    public bool IsFull => latest.Count >= MaxWriters;

    public bool TryGet(long writer, out Receipt receipt)
    {
        var found = latest.TryGetValue(writer, out var kept);
        receipt = kept.Receipt;
        return found;
    }

    public void Note(in Receipt receipt, long now)
    {
        ref var kept = ref CollectionsMarshal.GetValueRefOrAddDefault(latest, receipt.Id.Writer, out var known);
        if (!known || kept.Receipt.Id.Number <= receipt.Id.Number)
        {
            kept = (receipt, now);
            journal.SaveReceipt(receipt);
        }
    }

    /// <summary>Takes a receipt that is on the disk already.</summary>
    public void Load(in Receipt receipt) => latest[receipt.Id.Writer] = (receipt, time.GetTimestamp());

    public Receipt[] Within(IReadOnlyList<KeyRange> ranges) =>
        [.. latest.Values.Where(kept => ranges.Covers(kept.Receipt.Position)).Select(kept => kept.Receipt with { Age = AgeOf(kept) })];

    /// <summary>A receipt for a write that the other copy lacks must go, as the write itself does.</summary>
    public void Replace(IReadOnlyList<KeyRange> ranges, Receipt[] others)
    {
        Forget(kept => ranges.Covers(kept.Receipt.Position));
        var now = time.GetTimestamp();
        foreach (var receipt in others.Where(receipt => ranges.Covers(receipt.Position)))
        {
            Note(receipt, now);
        }
    }

    public void Expire(long now)
    {
        if (time.GetElapsedTime(swept, now) > SweepPeriod)
        {
            swept = now;
            Forget(kept => AgeOf(kept) > life);
        }
    }

    private TimeSpan AgeOf((Receipt Receipt, long Noted) kept) => kept.Receipt.Age + time.GetElapsedTime(kept.Noted);

    private void Forget(Func<(Receipt Receipt, long Noted), bool> unwanted)
    {
        foreach (var (writer, kept) in latest)
        {
            if (unwanted(kept))
            {
                latest.Remove(writer);
                journal.DeleteReceipt(writer);
            }
        }
    }
}
