namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// What must outlive a host and a sequencer: the nodes, their actors' packed states, their leases, and the receipts that deduplicate
/// requests. The sequencer holds it, and any other can read it from the log.
/// </summary>
internal sealed class Registry(TimeProvider time, TimeSpan receiptLife)
{
    /// <summary>Past this many, the oldest receipts go before their time.</summary>
    private const int MaxReceipts = 1 << 19;

    private readonly Dictionary<string, Entry> nodes = new(StringComparer.Ordinal);
    private readonly Dictionary<NodeId, byte[]> states = [];
    private readonly Dictionary<long, int> receipts = [];
    private readonly Queue<(RequestReceipt Receipt, long Made)> receiptsByAge = new();

    /// <summary>The lease clock, which stands still while leases cannot be renewed.</summary>
    public TimeSpan Clock { get; private set; }

    public int LeaseCount { get; private set; }

    public IReadOnlyCollection<Entry> Nodes => nodes.Values;

    public IEnumerable<PackedState> States => states.Select(pair => new PackedState(pair.Key, pair.Value));

    public Entry? Find(string name) => nodes.GetValueOrDefault(name);

    /// <returns>How many of the request's changes have been committed.</returns>
    public int Progress(long request) => receipts.GetValueOrDefault(request);

    public byte[]? StateOf(NodeId actor) => states.GetValueOrDefault(actor);

    public void Apply(RegistryChanges changes)
    {
        Advance(changes.Clock);
        List<Identity> removed = [];
        foreach (var name in changes.Removed)
        {
            Invariant.Holds(nodes.Remove(name, out var entry), "a node that is struck off the registry was in it");
            LeaseCount -= entry.Lease is null ? 0 : 1;
            removed.Add(entry.Identity);
        }

        foreach (var (node, deadline) in changes.Added)
        {
            Invariant.Holds(nodes.TryAdd(node.Name, new Entry(node) { Deadline = deadline }), "a node is registered once");
            LeaseCount += node.Profile?.Lease is null ? 0 : 1;
        }

        // A dead host reports nothing. An amended node is added again at its address, and keeps its state.
        foreach (var node in removed.Where(node => Find(node.Name)?.Identity.Id != node.Id))
        {
            states.Remove(node.Id);
            states.Remove(node.Id.Coordinator);
        }

        foreach (var (actor, state) in changes.States)
        {
            if (state is null)
            {
                states.Remove(actor);
            }
            else
            {
                states[actor] = state;
            }
        }

        foreach (var receipt in changes.Receipts)
        {
            receipts[receipt.Request] = receipt.Done;
            receiptsByAge.Enqueue((receipt, time.GetTimestamp()));
        }

        Expire();
    }

    public void Apply(Renewals renewals)
    {
        Advance(renewals.Clock);
        foreach (var (name, deadline) in renewals.Nodes.Zip(renewals.Deadlines))
        {
            if (Find(name) is { } entry && entry.Deadline < deadline)
            {
                entry.Deadline = deadline;
            }
        }
    }

    public void Advance(TimeSpan clock) => Clock = clock > Clock ? clock : Clock;

    /// <summary>The changes that make an empty registry a copy of this one.</summary>
    public IEnumerable<RegistryChanges> Pages()
    {
        var empty = RegistryChanges.None with { Clock = Clock };
        return nodes.Values.Select(entry => new Registration(entry.Identity, entry.Deadline)).Chunk(ViewPage.MaxNodes)
            .Select(page => empty with { Added = page })
            .Concat(PackedState.InPages(States, packed => packed.State).Select(page => empty with { States = page }))
            .Concat(receipts.Select(pair => new RequestReceipt(pair.Key, pair.Value)).Chunk(10 * ViewPage.MaxNodes)
                .Select(page => empty with { Receipts = page }));
    }

    private void Expire()
    {
        while (receiptsByAge.TryPeek(out var oldest)
            && (receiptsByAge.Count > MaxReceipts || time.GetElapsedTime(oldest.Made) > receiptLife))
        {
            // A request that has made progress since has a younger receipt.
            var (request, done) = receiptsByAge.Dequeue().Receipt;
            if (Progress(request) == done)
            {
                receipts.Remove(request);
            }
        }
    }

    /// <summary>One life of a node. A node that leaves and joins again has another.</summary>
    internal sealed class Entry(Identity identity)
    {
        public Identity Identity => identity;

        public string Name => identity.Name;

        public Profile? Profile => identity.Profile;

        public TimeSpan? Lease => identity.Profile?.Lease;

        public TimeSpan Deadline { get; set; }
    }
}
