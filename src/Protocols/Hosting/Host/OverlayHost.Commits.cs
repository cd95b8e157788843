namespace OrleansOverlay.Protocols.Hosting;

// A host's side of atomic steps. What a step does here stays in the undo log until a commit comes.
//
// Invariant: what is open on a host belongs to one step. The sequencer begins a step only after every participant has recorded the
// commit before it, and begins an epoch's first only after every host has recorded the commit that opens the epoch.
// So a participant that lacks the newest commit has exactly that step open, and any other host has only a step that nobody committed.
internal sealed partial class OverlayHost
{
    /// <summary>Committed changes that the residence has not taken in yet. They stand even if telling it fails once.</summary>
    private readonly Queue<List<NodeChange>> unpublished = new();
    private StepRecord? lastCommit;

    private RegistryBackup Backup => field ??= new(() => new Registry(time, Options.ReceiptLife), Options.File);

    public async Task<FenceReport> Fence(Layout layout)
    {
        await Adopt(layout);
        return new FenceReport(lastCommit?.Id, Backup.Reached, actors.HasOpenStep, Backup.Stored);
    }

    public Task<StepRecord> LastCommit(Epoch epoch) => InTurn(epoch, () =>
    {
        Invariant.Holds(lastCommit is not null, "only a host that reported a commit is asked for it");
        return Task.FromResult(lastCommit);
    });

    public Task<int> Commit(Epoch epoch, StepRecord record) => InTurn(epoch, async () =>
    {
        Invariant.Holds(record.Id.Number > lastCommit?.Id.Number || lastCommit is null, "a host records commits once each, in order");
        Invariant.Holds(record.Participants.Contains(self), "a commit goes to its participants only");
        if (record.Keepers is not null)
        {
            await actors.Undo();
        }

        var changes = actors.Commit();
        (lastCommit, totals) = (record, record.State.Totals);
        if (record.Amended is { } concerned)
        {
            residence.Amended(concerned);
        }

        await Task.WhenAll(Backup.Apply(record, self), Publish(changes));
        return changes.Sum(change => LinkChanges.EndsChanged(change.Before, change.After));
    });

    public Task<Identity[]> Names(Epoch epoch, int skip) => InTurn(epoch, () => Task.FromResult(actors.Names(skip)));

    public Task<RegistryPage> ReadRegistry(Epoch epoch, int page) => InTurn(epoch, () => Task.FromResult(Backup.Read(page)));

    public Task WriteRegistry(Epoch epoch, RegistryPage page) => InTurn(epoch, () => Backup.Write(page));

    public Task Renew(Epoch epoch, Renewals renewals) => layout?.Epoch == epoch ? Backup.Apply(renewals) : throw Stale(epoch);

    public Task<ActorState?> ReleaseSupervisor(Epoch epoch) => InTurn(epoch, async () =>
    {
        var state = actors.StateOf(NodeId.SupervisorOn(self));
        await actors.Remove([NodeId.SupervisorOn(self)]);
        return state;
    });

    private async Task Publish(List<NodeChange> changes)
    {
        if (changes.Count > 0)
        {
            unpublished.Enqueue(changes);
        }

        while (unpublished.TryPeek(out var oldest))
        {
            await residence.Settle(oldest);
            residence.Settled(unpublished.Dequeue());
        }
    }
}
