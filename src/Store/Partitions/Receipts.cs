using System.Runtime.InteropServices;

namespace OrleansOverlay.Protocols.Store;

/// <summary>Each writer's latest write to a space and its answer, so that a write that comes twice is applied once.</summary>
internal sealed class Receipts(long space, TimeSpan life, Journal journal, TimeProvider time)
{
    /// <summary>Past this, new writers are refused. Forgetting one early could apply its write twice.</summary>
    private const int MaxWriters = 1 << 18;

    private static readonly TimeSpan SweepPeriod = TimeSpan.FromSeconds(10);

    private readonly Dictionary<long, (Receipt Receipt, long Noted)> latest = [];
    private long swept = time.GetTimestamp();

    public bool IsFull
    {
        get
        {
            Expire();
            return latest.Count >= MaxWriters;
        }
    }

    public bool TryGet(long writer, out Receipt receipt)
    {
        var found = latest.TryGetValue(writer, out var kept);
        receipt = kept.Receipt;
        return found;
    }

    /// <summary>Notes the answers of a round. They may reach the disk after it, since a copy's head has those of its last.</summary>
    public void Note(int partition, Mutation[] round)
    {
        var now = time.GetTimestamp();
        foreach (ref readonly var write in round.AsSpan())
        {
            if (write.Id != default)
            {
                Note(new Receipt(write.Id, partition, write.Verdict, write.Version, TimeSpan.Zero), now);
            }
        }

        Expire();
    }

    /// <summary>Takes a receipt that is on the disk already.</summary>
    public void Load(in Receipt receipt) => latest[receipt.Id.Writer] = (receipt, time.GetTimestamp());

    public Receipt[] Of(int partition) =>
        [.. latest.Values.Where(kept => kept.Receipt.Partition == partition).Select(kept => kept.Receipt with { Age = AgeOf(kept) })];

    /// <summary>A receipt for a write that the other copy lacks must go, as the write itself does.</summary>
    public void Replace(int partition, Receipt[] others)
    {
        Forget(kept => kept.Receipt.Partition == partition);
        var now = time.GetTimestamp();
        Array.ForEach(others, receipt => Note(receipt, now));
    }

    private void Note(in Receipt receipt, long now)
    {
        ref var kept = ref CollectionsMarshal.GetValueRefOrAddDefault(latest, receipt.Id.Writer, out var known);
        if (!known || kept.Receipt.Id.Number <= receipt.Id.Number)
        {
            kept = (receipt, now);
            journal.SaveReceipt(space, receipt);
        }
    }

    private void Expire()
    {
        if (time.GetElapsedTime(swept) > SweepPeriod)
        {
            swept = time.GetTimestamp();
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
                journal.DeleteReceipt(space, writer);
            }
        }
    }
}
