namespace OrleansOverlay.Protocols.Store;

/// <summary>One space on one silo: its partitions, and the calls that clients make on them.</summary>
internal sealed class KeySpace
{
    /// <summary>The highest version that this silo has seen in any partition.</summary>
    private long version;

    public KeySpace(KeyStore store, SpaceInfo info, int partitions)
    {
        (Store, Info, Partitioning) = (store, info, new Partitioning(partitions));
        Receipts = new Receipts(info.Id, StoreLimits.ReceiptLife(store.Settings.LongestDeadline), store.Journal, store.Time);
        Partitions = [.. Enumerable.Range(0, partitions).Select(index => new Partition(this, index))];
        Feed = new ChangeFeed(this, store.Settings.Budget, store.Time);
    }

    public KeyStore Store { get; }

    public SpaceInfo Info { get; private set; }

    public Partitioning Partitioning { get; }

    public Partition[] Partitions { get; }

    public Receipts Receipts { get; }

    public ChangeFeed Feed { get; }

    public IEnumerable<Partition> Served => Partitions.Where(partition => partition.State == PartitionState.Primary);

    /// <summary>What every operation gets while the silo serves nothing.</summary>
    public Verdict? Closed =>
        Store.IsStopped ? Verdict.Busy
        : Store.Acceptor.Standstill is not null ? Verdict.Waiting
        : Store.Acceptor.Committed is null || Store.Importer.BarsClients ? Verdict.Busy
        : null;

    private Verdict? ClosedToOldKeys =>
        !Store.Importer.TakesOldKeys ? Verdict.Invalid
        : Store.IsStopped || Store.Acceptor.Standstill is not null ? Verdict.Busy
        : null;

    public Partition PartitionOf(Position position) => Partitions[Partitioning.Of(position, Info.Kind)];

    public void Witness(long seen) => version = Math.Max(version, seen);

    /// <param name="kept">The version that a key is to keep, as when it is taken over from an older format; otherwise 0.</param>
    public long NextVersion(long kept, bool skips)
    {
        version = Math.Max(version + (skips ? 2 : 1), kept);
        Invariant.Holds(version <= StoreLimits.MaxVersion, "every version is exact as a JSON number");
        return kept > 0 ? kept : version;
    }

    public void Load(Space space) => Array.ForEach(Partitions, partition => partition.Load(space.Placements[partition.Id.Index]));

    public void Accept(PartitionTable table, Space space)
    {
        if (Info.Kind != space.Info.Kind)
        {
            var footprint = Partitions.Sum(partition => partition.Replica.Footprint);
            Store.Settings.Budget.Charge(-footprint, Info.Kind);
            Store.Settings.Budget.Charge(footprint, space.Info.Kind);
        }

        Info = space.Info;
        Witness(space.VersionFloor);
        Array.ForEach(Partitions, partition => partition.Accept(table, space.Placements[partition.Id.Index]));
    }

    /// <summary>Stops serving, for a table that would drop the space.</summary>
    public void Suspend(PartitionTable table) => Array.ForEach(Partitions, partition =>
        partition.Accept(table, partition.Placement with { Epoch = table.Version.Number, Mode = Mode.Changing, Primary = 0 }));

    public void Commit(PartitionTable table) => Array.ForEach(Partitions, partition => partition.Commit(table));

    public void Close()
    {
        foreach (var partition in Partitions)
        {
            partition.Primary?.StepDown();
            partition.Replica.Unload(KeyRange.All);
        }
    }

    public ValueTask<Answer> Execute(Operation operation)
    {
        var now = Store.Time.GetTimestamp();
        if (!operation.IsWrite && Closed is null && IsValid(operation) && Store.Sign.Holds(now)
            && ReadAtOnce(Info.Locate(operation.Key), now) is { } read)
        {
            Store.Turn.End();
            return new(read);
        }

        var answers = ExecuteBatch([operation]);
        return answers.IsCompletedSuccessfully ? new(answers.Result[0]) : Only(answers);

        static async ValueTask<Answer> Only(ValueTask<Answer[]> answers) => (await answers)[0];
    }

    public ValueTask<Answer[]> ExecuteBatch(Operation[] operations) =>
        Closed is not null || Store.Sign.Holds(Store.Time.GetTimestamp()) ? Begin(operations) : AfterSign(operations);

    public Task<Slice> Scan(ScanRequest request) => new Scan(this, request).Run();

    public Task<Changes> Changes(KeyFilter filter, long? cursor)
    {
        Store.CheckRunning();
        Store.Importer.CheckEnded();
        return Feed.Read(filter, cursor);
    }

    public Task<Routes> Routes()
    {
        Store.CheckRunning();
        var version = Store.Acceptor.Table?.Version ?? default;
        return Task.FromResult(new Routes(version, Array.ConvertAll(Partitions, partition => partition.PrimaryHost ?? default)));
    }

    public Task<long[]> Count(KeyRange[] ranges)
    {
        Store.CheckRunning();
        Store.Importer.CheckEnded();
        var led = Array.FindAll(Partitions, partition => partition.Primary is not null);
        return Task.FromResult(Array.ConvertAll(ranges, range => led.Where(partition => Overlaps(partition, range)).Sum(Count(range))));

        static Func<Partition, long> Count(KeyRange range) => partition => partition.Replica.Count(range);
    }

    public bool Overlaps(Partition partition, KeyRange range) => Info.Kind == SpaceKind.Ordered
        || (Partitioning.Span(partition.Id.Index) is var span && !(span.Start >= range.End) && !(range.Start >= span.End));

    /// <summary>What a partition that this silo does not serve now answers.</summary>
    public Verdict Elsewhere(Partition partition)
    {
        var placement = partition.Placement;
        var table = Store.Acceptor.Table!;
        return placement.Mode switch
        {
            Mode.Lost => ReferenceEquals(table, Store.Acceptor.Committed) ? Verdict.Lost : Verdict.Busy,
            Mode.Short => Verdict.Waiting,
            Mode.Changing when table.Find(Info.Id) is { } space && table.Awaits(space, placement) => Verdict.Waiting,
            Mode.Serving when partition.PrimaryHost != Store.Id => Verdict.Moved,
            _ => Verdict.Busy,
        };
    }

    private static bool IsValid(in Operation operation) =>
        operation is { Key.Length: > 0 and <= StoreLimits.MaxKeyBytes, ExpiresAt: >= 0 and <= StoreLimits.LastDeadline }
        && operation.TtlMilliseconds <= StoreLimits.LastDeadline / 2
        && (operation.Key.Length <= StoreLimits.MaxKeyBytes / 3
            || System.Text.Encoding.UTF8.GetByteCount(operation.Key) <= StoreLimits.MaxKeyBytes)
        && operation is { Kind: OperationKind.Get or OperationKind.Delete }
            or { Kind: OperationKind.Put, Id.Number: > 0, Value.Length: <= StoreLimits.MaxValueBytes };

    private async ValueTask<Answer[]> AfterSign(Operation[] operations)
    {
        await Store.Sign.Renew();
        return Closed is not null || Store.Sign.Holds(Store.Time.GetTimestamp())
            ? await Begin(operations)
            : Array.ConvertAll(operations, _ => new Answer(Verdict.Busy));
    }

    private ValueTask<Answer[]> Begin(Operation[] operations)
    {
        var batch = new Batch(operations);
        var (now, closed) = (Store.Time.GetTimestamp(), Closed);
        for (var i = 0; i < operations.Length; i++)
        {
            batch.Answers[i] = !IsValid(operations[i]) ? new Answer(Verdict.Invalid)
                : (operations[i].Version == 0 ? closed : ClosedToOldKeys) is { } verdict ? new Answer(verdict)
                : Begin(new Job(batch, i, Info.Locate(operations[i].Key)), now);
        }

        var isOpen = batch.Open > 0;
        Store.Turn.End();
        return isOpen ? new(batch.Task) : new(batch.Answers);
    }

    /// <returns>Null unless this silo serves the key under a lease, and the key is not overdue.</returns>
    private Answer? ReadAtOnce(Position position, long now) =>
        PartitionOf(position) is { State: PartitionState.Primary, Primary: { } primary } && primary.HasLease(now)
        && primary.Read(position) is { Verdict: not Verdict.Busy } read
            ? read
            : null;

    /// <returns>The answer, unless the operation waits for a round.</returns>
    private Answer Begin(Job job, long now)
    {
        var partition = PartitionOf(job.Position);

        // Operations wait through a change of epoch that keeps the primary, as it takes less time than another attempt.
        if (partition is not { Primary: { IsConfirmed: true } primary, Placement.Mode: Mode.Serving })
        {
            return new Answer(Elsewhere(partition));
        }

        if (!job.Operation.IsWrite && ReadAtOnce(job.Position, now) is { } read)
        {
            return job.Fits(read);
        }

        if (job.Operation.MayBeDeferred && primary.IsHeldUp)
        {
            return new Answer(Verdict.Busy) { IsDeferred = true };
        }

        if (!Store.Turn.TryAdmit(job))
        {
            return new Answer(Verdict.QueueFull);
        }

        if (Info.Kind == SpaceKind.Cache && job.Operation.Kind == OperationKind.Put)
        {
            Store.Sweeper.Caching(primary, Replica.FootprintOf(job.Operation));
        }

        primary.Submit(job);
        return default;
    }
}
