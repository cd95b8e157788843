namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One silo's part of a cut: the state of some spaces at one instant, which is read while writes go on.
/// </summary>
/// <remarks>
/// A client first pauses every silo, which then begins no round. Once all are paused it has each take the cut and go on. A write that a
/// silo leaves out was acknowledged after that instant, and whatever follows from it meets a silo that is paused or has its cut already.
/// A cut holds on to the values that it has, and copies none.
/// </remarks>
internal sealed class Cuts(KeyStore store)
{
    /// <summary>A pause ends by itself after this long, and its cut can then not be taken.</summary>
    public static readonly TimeSpan LongestPause = TimeSpan.FromMilliseconds(700);

    private const int MaxOpen = 2;

    private static readonly TimeSpan LongestIdle = TimeSpan.FromMinutes(1);

    private readonly Dictionary<long, OpenCut> open = [];
    private long? pausedFor;

    public bool IsPausing => pausedFor is not null;

    public Task<StoreReply> Handle(StoreRequest request) => Task.FromResult<StoreReply>(request switch
    {
        PauseWrites pause => Pause(pause.Cut),
        TakeCut take => Take(take),
        ReadCut read => Read(read),
        CloseCut close => Close(close.Cut),
        _ => throw OverlayException.BadInput($"a client cannot ask for {request.GetType().Name}"),
    });

    private CutState Pause(long cut)
    {
        store.Importer.CheckEnded();
        if (pausedFor is not null || open.Count >= MaxOpen)
        {
            throw new OverlayException(Refusal.Unavailable, "other dumps are under way");
        }

        pausedFor = cut;
        store.Sign.Holds(store.Time.GetTimestamp());
        store.Spawn(async () =>
        {
            await store.Sleep(LongestPause);
            Resume(cut);
        });
        return new CutState(store.Acceptor.Table?.Version ?? default, []);
    }

    private CutState Take(TakeCut take)
    {
        if (pausedFor != take.Cut || !store.Sign.Holds(store.Time.GetTimestamp()) || store.Acceptor.Standstill is not null)
        {
            Resume(take.Cut);
            throw new OverlayException(Refusal.Unavailable, "the silos could not be paused together");
        }

        var now = store.Clock.Now;
        var spaces = Array.ConvertAll(take.Spaces, store.Space);
        var cut = open[take.Cut] = new OpenCut();
        foreach (var partition in spaces.SelectMany(space => space.Served))
        {
            var current = partition.Replica.Within(KeyRange.All).Where(slot => slot.Value.ExpiresAt == 0 || slot.Value.ExpiresAt > now);
            cut.Entries[partition.Id] = [.. current.Select(partition.Replica.EntryOf)];
        }

        var shares = Array.ConvertAll(spaces, space => new CutShare(
            space.Partitions.Length,
            [.. space.Served.Select(partition => partition.Id.Index)],
            Array.Exists(space.Partitions, partition => partition.Placement.Mode == Mode.Lost)));
        Resume(take.Cut);
        store.Spawn(() => CloseWhenIdle(take.Cut, cut));
        return new CutState(store.Acceptor.Table!.Version, shares);
    }

    /// <summary>A page may go on into later partitions. Those before the one that is asked for are let go.</summary>
    private CutPage Read(ReadCut read)
    {
        var cut = open.GetValueOrDefault(read.Cut)
            ?? throw new OverlayException(
                Refusal.Unavailable, $"{store.Settings.Identity.Name} no longer has the state that is being dumped");
        cut.IsUsed = true;
        List<Entry> page = [];
        var (bytes, skip) = (0, read.Skip);
        foreach (var id in cut.Entries.Keys.Where(id => id.Space == read.From.Space).OrderBy(id => id.Index).ToList())
        {
            if (id.Index < read.From.Index)
            {
                cut.Entries.Remove(id);
                continue;
            }

            for (var entries = cut.Entries[id]; skip < entries.Length; skip++)
            {
                if (bytes >= StoreLimits.MessageBytes)
                {
                    return new CutPage([.. page], read with { From = id, Skip = skip });
                }

                page.Add(entries[skip]);
                bytes += StoreLimits.Footprint(entries[skip].Key, entries[skip].Value);
            }

            skip = 0;
        }

        return new CutPage([.. page], null);
    }

    private Accepted Close(long cut)
    {
        open.Remove(cut, out var closed);
        closed?.Entries.Clear();
        Resume(cut);
        return new Accepted();
    }

    private void Resume(long cut)
    {
        if (pausedFor == cut)
        {
            pausedFor = null;
            store.Partitions.ToList().ForEach(partition => partition.Primary?.Wake());
            store.Turn.End();
        }
    }

    private async Task CloseWhenIdle(long id, OpenCut cut)
    {
        do
        {
            cut.IsUsed = false;
        }
        while (await store.Sleep(LongestIdle) && cut.IsUsed);

        Close(id);
    }

    private sealed class OpenCut
    {
        public Dictionary<PartitionId, Entry[]> Entries { get; } = [];

        public bool IsUsed { get; set; }
    }
}
