namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One silo's part of the upgrade that <see cref="UpgradeMark"/> describes: it puts its share of the old keys.
/// </summary>
internal sealed class Importer(KeyStore store)
{
    public const string Reason = "is taking over the data of release 0.2";

    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(250);
    private static readonly Comparer<KeyRange> ByStart =
        Comparer<KeyRange>.Create((left, right) => left.Start.CompareTo(right.Start));

    private readonly BackgroundLoop loop = new(store);
    private IOldFolder? folder = store.Settings.OldFolder;
    private Import? wanted;
    private Import? done;

    /// <summary>Null once the folder has no old tables.</summary>
    public OldOverlay[]? Overlays => folder?.Overlays;

    /// <summary>
    /// Whether old keys are taken. A silo stops that as soon as it accepts the end, which may be committed unknown to
    /// it.
    /// </summary>
    public bool TakesOldKeys => UpgradeMark.IsOpenIn(store.Acceptor.Table);

    /// <summary>
    /// Whether clients are kept out. An end that is only accepted may be undone, and the old keys put again.
    /// </summary>
    public bool BarsClients => TakesOldKeys || UpgradeMark.IsOpenIn(store.Acceptor.Committed);

    /// <summary>Whether a table has yet to get the old overlays, and so must not pass for the list of them.</summary>
    public bool IsAheadOf(PartitionTable? table) => table is { Seats.Length: > 0 }
        && (table.Upgrade?.Stage == UpgradeStage.Begun || (folder is not null && UpgradeMark.MayBeginIn(table)));

    public void CheckEnded()
    {
        if (BarsClients)
        {
            throw new OverlayException(Refusal.Unavailable, $"the store {Reason}");
        }
    }

    public StoreReply Handle(Import import)
    {
        var isKnown = wanted?.Shares.Length == import.Shares.Length
            && wanted.Shares.Zip(import.Shares).All(pair => pair.First.IsSameAs(pair.Second));
        if (!isKnown)
        {
            wanted = import;
        }

        if (ReferenceEquals(done, wanted))
        {
            return new Accepted();
        }

        loop.Start(Run);
        return new Refused(default);
    }

    public void Commit(PartitionTable table)
    {
        if (folder is not null && table.Upgrade is { Stage: UpgradeStage.Done })
        {
            store.Watch(folder.Delete());
            folder = null;
        }
    }

    private static bool Covers(KeyRange[] ranges, Position position)
    {
        var found = Array.BinarySearch(ranges, new KeyRange(position, null), ByStart);
        return found >= 0 || (~found > 0 && ranges[~found - 1].Contains(position));
    }

    private bool IsWanted(Import import) =>
        ReferenceEquals(import, wanted) && TakesOldKeys && folder is not null && !store.IsStopped;

    private async Task Run()
    {
        if (wanted is not { } import || ReferenceEquals(import, done))
        {
            return;
        }

        foreach (var share in import.Shares)
        {
            if (!await Put(import, share))
            {
                return;
            }
        }

        done = import;
        store.Nudge();
    }

    /// <returns>False if it has been called off.</returns>
    private async Task<bool> Put(Import import, ImportShare share)
    {
        var keys = folder?.Open(share.Space);
        for (Position? after = null; IsWanted(import);)
        {
            if (folder!.Read(share.Space.Id, after) is not [.., var last] page)
            {
                return true;
            }

            var puts = page.Where(entry => Covers(share.Ranges, entry.Position)).Select(entry => TryPut(keys!, entry));
            if ((await Task.WhenAll(puts)).All(isPut => isPut))
            {
                after = last.Position;
                await store.NextTurn().Quietly();
            }
            else
            {
                await store.Sleep(RetryPause);
            }
        }

        return false;
    }

    private async Task<bool> TryPut(StoreClient keys, Entry entry)
    {
        try
        {
            await keys.Restore(entry, store.Stopped);
            return true;
        }
        catch (Exception error) when (error is OverlayException or OperationCanceledException)
        {
            // A partition that has lost every copy meanwhile says so to all who ask, as at any other time.
            return error is OverlayException { Refusal: Refusal.Lost };
        }
    }
}
