namespace OrleansOverlay.Protocols.Store;

/// <summary>Sends the snapshots for the learners on one other silo. Those of small partitions share a message.</summary>
internal sealed class Filler(KeyStore store, Link link)
{
    private const int MaxPieces = 256;

    /// <summary>Learners that have caught up are reported this seldom while others are filled, as each report changes the table.</summary>
    private static readonly TimeSpan ReportPeriod = TimeSpan.FromMilliseconds(500);

    private static readonly TimeSpan RestAfterNoRoom = TimeSpan.FromSeconds(3);

    /// <summary>A message that takes longer has waited in queues, where reads and writes wait too.</summary>
    private static readonly TimeSpan Prompt = TimeSpan.FromMilliseconds(20);

    private static readonly TimeSpan LongestYield = TimeSpan.FromMilliseconds(400);

    private readonly BackgroundLoop loop = new(store);

    /// <summary>The first are finished before later ones are begun, so few partitions keep track of their writes.</summary>
    private readonly List<SnapshotSender> queue = [];
    private readonly HashSet<SnapshotSender> queued = [];
    private long sequence;
    private long reported;
    private bool hasNews;

    /// <summary>What was sent last, and counts against the rate of moves.</summary>
    private long owed;

    public void Add(SnapshotSender snapshot)
    {
        if (queued.Add(snapshot))
        {
            queue.Add(snapshot);
            loop.Wake(Run);
        }
    }

    private async Task Run()
    {
        List<(SnapshotSender Snapshot, Piece Piece)> pieces = [];
        for (var failures = 0; !link.Ended.IsCancellationRequested;)
        {
            pieces.RemoveAll(item => item.Snapshot.IsOver);
            queue.RemoveAll(snapshot => snapshot.IsOver && queued.Remove(snapshot));
            Report(isIdle: queue.TrueForAll(snapshot => snapshot.IsRefused));
            if (queue.Count == 0)
            {
                return;
            }

            if (pieces.Count == 0)
            {
                pieces = await NextPieces();
            }

            // Rounds share the connection, and a seal may have given the learner its first.
            store.Turn.End();
            var sent = store.Time.GetTimestamp();
            pieces =
                await Send(new Install(++sequence, [.. pieces.Select(item => item.Piece)])) is { } replies ? Untaken(pieces, replies) : [];
            failures = pieces.Count > 0 ? failures + 1 : 0;
            await (pieces.Count > 0 ? Task.Delay(Calls.Pause(failures), store.Time, link.Ended) : Rest(sent)).Quietly();
        }
    }

    /// <returns>Null if the other silo has died.</returns>
    private async Task<StoreReply[]?> Send(Install install)
    {
        for (var failures = 0; !link.Ended.IsCancellationRequested; failures++)
        {
            if (await store.Links.Ask(link.Host, install, Calls.Patience(failures + 1)) is Installed installed)
            {
                return installed.Replies;
            }

            await Task.Delay(Calls.Pause(failures), store.Time, link.Ended).Quietly();
        }

        return null;
    }

    private async Task<List<(SnapshotSender, Piece)>> NextPieces()
    {
        if (queue.TrueForAll(snapshot => snapshot.IsRefused))
        {
            await loop.Sleep(RestAfterNoRoom);
        }

        List<(SnapshotSender, Piece)> pieces = [];
        long room = store.Settings.ChunkBytes;
        var isAnyWilling = queue.Exists(snapshot => !snapshot.IsRefused);
        foreach (var snapshot in queue.Where(snapshot => !snapshot.IsOver && !(snapshot.IsRefused && isAnyWilling)))
        {
            if (room <= 0 || pieces.Count == MaxPieces)
            {
                break;
            }

            var before = room;
            var piece = snapshot.NextPiece(ref room);
            pieces.Add((snapshot, piece));
            owed += piece is Offer || snapshot.IsUrgent ? 0 : before - room;
        }

        return pieces;
    }

    private List<(SnapshotSender, Piece)> Untaken(List<(SnapshotSender Snapshot, Piece Piece)> pieces, StoreReply[] replies)
    {
        List<(SnapshotSender, Piece)> untaken = [];
        foreach (var ((snapshot, piece), reply) in pieces.Zip(replies))
        {
            if (reply is Refused)
            {
                untaken.Add((snapshot, piece));
                continue;
            }

            snapshot.Taken(reply);
            hasNews |= snapshot.IsInstalled;
            if (snapshot.IsRefused && queue.Remove(snapshot))
            {
                queue.Add(snapshot);
            }
        }

        return untaken;
    }

    /// <summary>Keeps to the rate of moves, and yields while the silos are too busy to answer promptly.</summary>
    private Task Rest(long sent)
    {
        var wait = owed == 0 ? TimeSpan.Zero : store.Settings.Rate.Reserve(owed);
        owed = 0;
        if (queue.Exists(snapshot => !snapshot.IsOver) && !queue.Exists(snapshot => snapshot.IsAwaited))
        {
            var lateness = store.Time.GetElapsedTime(sent) - Prompt;
            wait = TimeSpan.FromTicks(Math.Max(wait.Ticks, Math.Min(4 * lateness.Ticks, LongestYield.Ticks)));
        }

        return Task.Delay(wait, store.Time, link.Ended);
    }

    private void Report(bool isIdle)
    {
        if (hasNews && (isIdle || store.Time.GetElapsedTime(reported) > ReportPeriod))
        {
            (hasNews, reported) = (false, store.Time.GetTimestamp());
            store.Nudge();
        }
    }
}
