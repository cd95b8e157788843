namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// What an overlay's log adds up to: the last commit, the slots, the registry and the roster.
/// </summary>
/// <remarks>
/// Invariant: an entry is taken in here in the same turn in which the store has accepted it. So between turns, and but for the roster's
/// open step and for renewals, this is what a reader of the log would find.
/// </remarks>
internal sealed class CommitLog(RecordLog records, HostingOptions options, TimeProvider time)
{
    private Task turn = Task.CompletedTask;

    /// <summary>Null until the log has been claimed here.</summary>
    public StepRecord? Last { get; private set; }

    public Checkpoint State => Last?.State ?? new Checkpoint();

    public SlotTable Slots { get; private set; } = SlotTable.None;

    public Roster Roster { get; } = new();

    public Registry Registry { get; private set; } = new(time, options.ReceiptLife);

    /// <summary>Ends, well or not, when the work that has begun has ended.</summary>
    public Task LastWrite => turn;

    /// <summary>Makes this the log's one writer, and undoes the roster's open step.</summary>
    /// <returns>False if the store has no whole log. What was known here then stays, for a <see cref="Rewrite"/>.</returns>
    public async Task<bool> Claim(CancellationToken abandoned)
    {
        List<byte[]>? entries = null;
        await InTurn(async () =>
        {
            entries = await records.Claim();
            Roster.Undo();
            if (entries is [_, ..])
            {
                Replace(entries.Select(options.Codec.Unpack<LogEntry>));
            }
        }, abandoned);
        return entries is not [];
    }

    /// <summary>Forgets what was known here, in favour of these entries. The store does not hear of it.</summary>
    public void Replace(IEnumerable<LogEntry> entries)
    {
        (Last, Slots, Registry) = (null, SlotTable.None, new Registry(time, options.ReceiptLife));
        foreach (var entry in entries)
        {
            Apply(entry);
        }

        Roster.Clear();
        foreach (var node in Registry.Nodes)
        {
            Roster.Add(node.Identity);
        }

        Roster.LastSerial = Math.Max(Roster.LastSerial, State.LastSerial);
        Roster.Commit();
    }

    public Task Rewrite(CancellationToken abandoned) => InTurn(WriteAll, abandoned);

    /// <summary>The moment at which a step comes to stand.</summary>
    /// <param name="slots">Null if they stay as they were.</param>
    public Task Commit(StepRecord step, RegistryChanges changes, SlotTable? slots, CancellationToken abandoned) => InTurn(async () =>
    {
        Invariant.Holds(step.Number == Last!.Number + 1, "commits are numbered without gaps");
        Invariant.Holds(
            changes.Receipts.All(receipt => receipt.Done > Registry.Progress(receipt.Request)),
            "no change of a request is committed twice");
        var entry = new LogEntry(changes, step, slots);
        await Append(entry);
        Apply(entry);
        Roster.Commit();
    }, abandoned);

    /// <summary>Keeps renewals that the registry here has already.</summary>
    public Task Keep(Renewals renewals, CancellationToken abandoned) => InTurn(() => Append(new LogEntry(Renewals: renewals)), abandoned);

    private async Task Append(LogEntry entry)
    {
        if (records.IsLong)
        {
            await WriteAll();
        }

        await records.Append(options.Codec.Pack(entry));
    }

    private Task WriteAll() => records.Rewrite(
        Registry.Pages().Select(page => new LogEntry(page)).Append(new LogEntry(Step: Last, Slots: Slots)).Select(options.Codec.Pack));

    private void Apply(LogEntry entry)
    {
        (Last, Slots) = (entry.Step ?? Last, entry.Slots ?? Slots);
        if (entry.Changes is { } changes)
        {
            Registry.Apply(changes);
        }

        if (entry.Renewals is { } renewals)
        {
            Registry.Apply(renewals);
        }
    }

    /// <summary>Work that has begun goes on when its epoch is given up, so that the next claim knows how it ended.</summary>
    private Task InTurn(Func<Task> work, CancellationToken abandoned)
    {
        turn = After(turn);
        return turn.WaitAsync(abandoned);

        async Task After(Task earlier)
        {
            await earlier.ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
            abandoned.ThrowIfCancellationRequested();
            await work();
        }
    }
}
