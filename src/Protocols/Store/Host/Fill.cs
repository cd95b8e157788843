namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Copies ranges to learners while they are served. It sends what is there, and then the keys that were written meanwhile, until few
/// are left. The reconfiguration that promotes the learners sends those last keys. No write waits for a learner, so one that is slow
/// or dead holds up nothing but its fill.
/// </summary>
/// <remarks>
/// No message is sent twice, because a late one could undo a newer one. After any failure a new fill starts under a new ballot.
/// </remarks>
internal sealed class Fill(KeyStore store, KeyRange[] ranges, HostId[] learners)
{
    private const int MaxCatchUps = 3;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    private readonly HashSet<Position> written = [];
    private long writtenBytes;

    public Ballot Ballot { get; } = store.Copies.NextBallot();

    public HostId[] Learners => learners;

    /// <summary>The learners that refused for lack of room.</summary>
    public List<HostId> Full { get; } = [];

    public void Note(Mutation[] writes)
    {
        foreach (ref readonly var write in writes.AsSpan())
        {
            if (ranges.Covers(write.Position))
            {
                writtenBytes += written.Add(write.Position) ? StoreLimits.Footprint(write.Position.Key, write.Value) : 0;
            }
        }
    }

    public KeyRange[] TakeWritten()
    {
        KeyRange[] keys = [.. written.Order().Select(SortedRanges.Only)];
        written.Clear();
        writtenBytes = 0;
        return keys;
    }

    /// <param name="isForBalance">Whether a learner that is short of memory may refuse.</param>
    /// <returns>Whether every learner has all but the keys that are noted as written.</returns>
    public async Task<bool> Run(long generation, bool isForBalance, MoveRate? rate)
    {
        var bytes = isForBalance
            ? ranges.SelectMany(store.Replica.Within).Sum(entry => (long)StoreLimits.Footprint(entry.Key, entry.Value))
            : 0;
        var learn = new Learn(Ballot, ranges, generation, bytes);
        var replies = await Task.WhenAll(learners.Select(host => store.Hosts.AskOnce(host, learn, Patience)));
        Full.AddRange(learners.Where((_, index) => replies[index] is NoRoom));
        if (!Array.TrueForAll(replies, reply => reply is Learning))
        {
            return false;
        }

        if (store.Settings.Planted == PlantedFault.CountLearnerEarly)
        {
            return true;
        }

        var transfers =
            Array.ConvertAll(learners, host => new Transfer(store, Ballot, request => store.Hosts.AskOnce(host, request, Patience), rate));
        var sent = await Task.WhenAll(transfers.Select((transfer, index) =>
            replies[index] is Learning { HasEntries: true } ? transfer.SendDifferences(ranges) : transfer.SendAll(ranges)));
        for (var pass = 0; !sent.Contains(false) && writtenBytes > store.Settings.ChunkBytes / 4 && pass < MaxCatchUps; pass++)
        {
            var keys = TakeWritten();
            sent = await Task.WhenAll(transfers.Select(transfer => transfer.SendAll(keys)));
        }

        return !sent.Contains(false);
    }
}
