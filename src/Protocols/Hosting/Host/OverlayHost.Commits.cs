namespace OrleansOverlay.Protocols.Hosting;

// A host's side of atomic steps. What a step does here stays in the undo log until its commit comes.
//
// Invariant: what is open on a host belongs to one step. The sequencer begins a step only after every participant has recorded the
// commit before it, and an epoch's first begins on each host with the end of what was open there. So a participant that lacks the
// log's last commit has exactly that step open, and any other host has only a step that the log does not hold.
internal sealed partial class OverlayHost
{
    /// <summary>Committed changes that the residence has not taken in yet. They stand even if telling it fails once.</summary>
    private readonly Queue<List<NodeChange>> unpublished = new();
    private StepRecord? lastCommit;

    /// <summary>What the sequencer is reading page by page.</summary>
    private RegistryChanges[] outgoing = [];

    /// <summary>Where this host takes each slot's grains to be. One that moves from or to it is here until the commit.</summary>
    private SlotTable sites = SlotTable.None;

    public async Task<FenceReport> Fence(Layout layout)
    {
        await Adopt(layout with { Slots = this.layout?.Slots ?? SlotTable.None });
        return new FenceReport(lastCommit, lastCommit is null ? options.Former?.LastCommit : null);
    }

    public Task<RegistryPage> Salvage(Epoch epoch, int page) => PageOf(epoch, page, () => lastCommit is null
        ? options.Former!.Pages()
        : PackedState.InPages(actors.Everyone.Select(node => (node.Identity, State: Pack(node.State))), node => node.State)
            .Select(nodes => RegistryChanges.None with
            {
                Added = Array.ConvertAll(nodes, node => new Registration(node.Identity, node.Identity.Profile?.Lease ?? default)),
                States = Array.ConvertAll(nodes, node => new PackedState(node.Identity.Id, node.State)),
            }));

    public Task<Mailbag[]> Resume(Epoch epoch, StepRecord last, SlotTable slots) => InTurn(epoch, async () =>
    {
        if (last.Participants.Contains(self) && last.Number != lastCommit?.Number)
        {
            await Record(last);
        }
        else
        {
            await actors.Undo();
        }

        layout = layout! with { Slots = slots };
        pump!.Slots = slots;
        Site(new SlotTable([.. slots.Hosts.Zip(sites.Hosts, (next, now) => now == self ? self : next)]));
        return residence.PackMail(await actors.SendOff(id => slots[id] != self));
    });

    public Task Receive(Epoch epoch, Migrant[] migrants, Mailbag[] mail) => InTurn(epoch, async () =>
    {
        await actors.Receive(migrants.Select(migrant =>
            (migrant.Id, migrant.Identity, migrant.State is null ? null : options.Codec.Unpack<ActorState>(migrant.State))));
        residence.UnpackMail(migrants.Select(migrant => migrant.Id), mail);
    });

    public Task<RegistryPage> ChangedStates(Epoch epoch, int page) => PageOf(epoch, page, () => InPages(actors.Changed));

    public Task<int> Commit(Epoch epoch, StepRecord record) => InTurn(epoch, () =>
    {
        Site(layout!.Slots);
        return Record(record);
    });

    private async Task<int> Record(StepRecord record)
    {
        Invariant.Holds(record.Number > (lastCommit?.Number ?? -1), "a host records commits once each, in order");
        Invariant.Holds(record.Participants.Contains(self), "a commit goes to its participants only");
        var changes = actors.Commit();
        var former = lastCommit is null ? options.Former : null;
        lastCommit = record;
        if (record.Amended is { } concerned)
        {
            residence.Amended(concerned);
        }

        await Publish(changes);
        await (former?.Delete() ?? Task.CompletedTask);
        return changes.Where(change => !change.HasMovedAway).Sum(change => LinkChanges.EndsChanged(change.Before, change.After));
    }

    private void Site(SlotTable table)
    {
        sites = table;
        residence.Place(table);
    }

    private byte[]? Pack(ActorState? state) => state is null ? null : options.Codec.Pack(state);

    private IEnumerable<RegistryChanges> InPages(IEnumerable<(NodeId Id, ActorState? State)> some) =>
        PackedState.InPages(some.Select(actor => new PackedState(actor.Id, Pack(actor.State))), packed => packed.State)
            .Select(states => RegistryChanges.None with { States = states });

    private Task<RegistryPage> PageOf(Epoch epoch, int page, Func<IEnumerable<RegistryChanges>> pages) => InTurn(epoch, () =>
    {
        if (page == 0)
        {
            outgoing = [.. pages().DefaultIfEmpty(RegistryChanges.None)];
        }

        var answer = new RegistryPage(outgoing[page], More: page + 1 < outgoing.Length);
        outgoing = answer.More ? outgoing : [];
        return Task.FromResult(answer);
    });

    private async Task Publish(List<NodeChange> changes)
    {
        if (changes.Count > 0)
        {
            unpublished.Enqueue(changes);
        }

        while (unpublished.TryPeek(out var oldest))
        {
            await residence.Committed(oldest);
            unpublished.Dequeue();
        }
    }
}
