namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// What must outlive a node's host: the nodes that are to be joined again, their leases, and the receipts that deduplicate requests.
/// The sequencer has one, and so has each keeper. Every commit reaches all of them, so two that have reached the same commit are equal
/// but for renewals that were never acknowledged.
/// </summary>
internal sealed class Registry(TimeProvider time, TimeSpan receiptLife)
{
    /// <summary>Past this many, the oldest receipts go before their time.</summary>
    private const int MaxReceipts = 1 << 19;

    private readonly Dictionary<string, Entry> nodes = new(StringComparer.Ordinal);
    private readonly Dictionary<long, int> receipts = [];
    private readonly Queue<(RequestReceipt Receipt, long Made)> receiptsByAge = new();

    public StepId Reached { get; private set; }

    public Totals Totals { get; private set; }

    /// <summary>The lease clock, which stands still while leases cannot be renewed.</summary>
    public TimeSpan Clock { get; private set; }

    public int LeaseCount { get; private set; }

    public IReadOnlyCollection<Entry> Nodes => nodes.Values;

    public Entry? Find(string name) => nodes.GetValueOrDefault(name);

    /// <returns>How many of the request's changes have been committed.</returns>
    public int Progress(long request) => receipts.GetValueOrDefault(request);

    /// <returns>The requests whose receipts have expired.</returns>
    public List<long> Apply(StepId reached, Totals totals, RegistryChanges changes)
    {
        (Reached, Totals) = (reached, totals);
        Advance(changes.Clock);
        foreach (var name in changes.Removed)
        {
            Invariant.Holds(nodes.Remove(name, out var entry), "a node that is struck off the registry was in it");
            LeaseCount -= entry.Lease is null ? 0 : 1;
        }

        foreach (var (name, profile, deadline) in changes.Added)
        {
            Invariant.Holds(nodes.TryAdd(name, new Entry(name, profile) { Deadline = deadline }), "a node is registered once");
            LeaseCount += profile?.Lease is null ? 0 : 1;
        }

        foreach (var receipt in changes.Receipts)
        {
            Invariant.Holds(receipt.Done > Progress(receipt.Request), "no change of a request is committed twice");
            receipts[receipt.Request] = receipt.Done;
            receiptsByAge.Enqueue((receipt, time.GetTimestamp()));
        }

        return Expire();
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

    /// <summary>A copy, in at least one page.</summary>
    public RegistryPage[] Pages()
    {
        var parts = nodes.Values.Select(entry => entry.Registration).Chunk(ViewPage.MaxNodes)
            .Select(chunk => new RegistryChanges(Clock, chunk, [], []))
            .Concat(receipts.Select(pair => new RequestReceipt(pair.Key, pair.Value)).Chunk(10 * ViewPage.MaxNodes)
                .Select(chunk => new RegistryChanges(Clock, [], [], chunk)))
            .DefaultIfEmpty(new RegistryChanges(Clock, [], [], []))
            .ToList();
        return [.. parts.Select((part, number) => new RegistryPage(Reached, Totals, number, number + 1 < parts.Count, part))];
    }

    private List<long> Expire()
    {
        List<long> expired = [];
        while (receiptsByAge.TryPeek(out var oldest)
            && (receiptsByAge.Count > MaxReceipts || time.GetElapsedTime(oldest.Made) > receiptLife))
        {
            // A request that has made progress since has a younger receipt.
            var (request, done) = receiptsByAge.Dequeue().Receipt;
            if (receipts[request] == done)
            {
                receipts.Remove(request);
                expired.Add(request);
            }
        }

        return expired;
    }

    /// <summary>One life of a node. A node that leaves and joins again has another.</summary>
    internal sealed class Entry(string name, Profile? profile)
    {
        public string Name => name;

        public Profile? Profile => profile;

        public TimeSpan? Lease => profile?.Lease;

        public TimeSpan Deadline { get; set; }

        public Registration Registration => new(name, profile, Deadline);
    }
}
