using System.Diagnostics;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// One overlay on a cluster. It is thread-safe and meant to be kept. While the overlay is dropped every call is refused, and once it has
/// been made again under its name, as after a restore from a dump, calls go to the new one.
/// </summary>
public sealed partial class Overlay
{
    private static readonly TimeSpan StatusPoll = TimeSpan.FromMilliseconds(50);

    private readonly ClusterLink link;
    private volatile Life life;

    internal Overlay(ClusterLink link, OverlayInfo info) => (this.link, life) = (link, new Life(this, info));

    /// <summary>The overlay's kind, settings and copies, as they were when this client last found it.</summary>
    public OverlayInfo Info => life.Info;

    /// <summary>What the overlay was created as, and is opened by.</summary>
    public string Name => Info.Name;

    internal ClusterLink Link => link;

    /// <summary>The kind with its settings, for checks and measures.</summary>
    /// <exception cref="OverlayException">This process has not registered the kind.</exception>
    public Protocol Protocol => life.Protocol.Value;

    /// <summary>The overlay's hash table. Each operation goes straight to the silo that serves its key. It needs no nodes.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.BadInput"/> if the kind carries no keys.</exception>
    public StoreClient Keys => life.Keys.Value;

    /// <summary>The same hash table, reached as in the papers: each operation begins with a lookup along the overlay's links.</summary>
    /// <param name="from">The node where lookups start; any node if null.</param>
    /// <exception cref="OverlayException"><see cref="Refusal.BadInput"/> if the kind carries no keys.</exception>
    public StoreClient KeysAlongLinks(string? from = null)
    {
        var start = from is null ? null : new NodeLine(this, from);
        return KeysWith(new StoreClientOptions { Route = operation => ServeAlongLinks(start, operation) });
    }

    /// <summary>Leases, neighbours, broadcast and random peers.</summary>
    public PeerService Peers => field ??= new PeerService(this);

    /// <summary>Small items that the nodes themselves hold, with caches for the popular ones.</summary>
    /// <exception cref="OverlayException">The kind holds no items.</exception>
    public ItemService Items => field ??= new ItemService(this);

    /// <summary>The first keys from one up to, but not including, another, in ordinal order. Only an ordered kind can answer.</summary>
    /// <param name="from">Null for the lowest key.</param>
    /// <param name="to">Null for no end.</param>
    /// <exception cref="OverlayException"><see cref="Refusal.BadInput"/> if the kind keeps no order; otherwise as for a scan.</exception>
    public Task<Page> Range(string? from, string? to, int limit, CancellationToken cancellation = default) =>
        Protocol.Locate(Name) == Position.Ordered(Name)
            ? Keys.Scan(new KeyRange(Position.Ordered(from ?? ""), to is null ? null : Position.Ordered(to)), limit, cancellation)
            : throw OverlayException.BadInput($"{Info.Blueprint.Kind} does not keep keys in order; skip-graph does");

    /// <summary>Adds a node, and returns when the repair is done.</summary>
    /// <param name="via">Its contact; a random member if null.</param>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.Duplicate"/> if the node is a member; otherwise as for <see cref="Apply"/>.
    /// </exception>
    public Task Join(string node, string? via = null, CancellationToken cancellation = default) =>
        Apply([Change.Join(node, via)], cancellation);

    /// <summary>Removes a node, which hands its work over first.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.NotFound"/> if the node is not a member; otherwise as for <see cref="Apply"/>.
    /// </exception>
    public Task Leave(string node, CancellationToken cancellation = default) => Apply([Change.Leave(node)], cancellation);

    /// <summary>Discards a node's state with no hand-over. Its keys survive in the silos' copies.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.NotFound"/> if the node is not a member; otherwise as for <see cref="Apply"/>.
    /// </exception>
    public Task Crash(string node, CancellationToken cancellation = default) => Apply([Change.Crash(node)], cancellation);

    /// <summary>
    /// Applies up to 100,000 changes as one batch: crashes, then leaves, then joins. If any is impossible, none is applied.
    /// Cancelling stops the wait, not the batch.
    /// </summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/>, <see cref="Refusal.Duplicate"/> or <see cref="Refusal.NotFound"/> for an impossible change;
    /// <see cref="Refusal.TooLarge"/>; <see cref="Refusal.Overloaded"/>; <see cref="Refusal.Unavailable"/>. Only after
    /// <see cref="Refusal.OutcomeUnknown"/> may the batch have been applied.
    /// </exception>
    public Task<OverlayStatus> Apply(IEnumerable<Change> changes, CancellationToken cancellation = default)
    {
        var batch = BatchLimits.Checked(changes);
        if (BalancedJoins.AreDue(this, batch))
        {
            return BalancedJoins.Apply(this, batch, cancellation);
        }

        var request = Random.Shared.NextInt64(1, long.MaxValue);
        return Write((gate, isRetry) => gate.Apply(Info.Id, batch, request, isRetry), cancellation);
    }

    /// <summary>The overlay and its store at a glance. It does not wait for a step.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.NotFound"/> if the overlay has been dropped; <see cref="Refusal.Unavailable"/> if the cluster did not answer in
    /// time.
    /// </exception>
    public async Task<OverlayStatus> Status(CancellationToken cancellation = default)
    {
        var status = await NodeStatus(cancellation);
        return Protocol.HasKeySpace ? status with { Store = await Keys.Status(cancellation) } : status;
    }

    /// <summary>Waits until the overlay is at rest or the time is up, and returns the last status seen.</summary>
    /// <exception cref="OverlayException">As for <see cref="Status"/>. It is no error when the time is up.</exception>
    public async Task<OverlayStatus> Settle(TimeSpan limit, CancellationToken cancellation = default)
    {
        for (var waited = Stopwatch.StartNew(); ;)
        {
            var asked = waited.Elapsed;
            var status = await Status(cancellation);
            if (status.IsAtRest || waited.Elapsed >= limit)
            {
                return status;
            }

            // A status looks at every partition, and must leave the silos time to move them.
            await Task.Delay(waited.Elapsed - asked is var took && took > StatusPoll ? took : StatusPoll, cancellation);
        }
    }

    /// <summary>
    /// Goes on without silos whose data folders will not return. Writes, joins and leaves that only they had are lost, so this is the one
    /// way for a key to go back to an older value. Name at once all the silos that <see cref="OverlayStatus.WaitingFor"/> lists.
    /// </summary>
    /// <returns>The status afterwards.</returns>
    /// <exception cref="OverlayException">The cluster did not answer in time.</exception>
    public async Task<OverlayStatus> RecoverWithout(IEnumerable<string> silos, CancellationToken cancellation = default)
    {
        string[] names = [.. silos];
        await link.Stores.Amend(new RecoverWithout(names), cancellation);
        var store = Protocol.HasKeySpace ? await Keys.Decided(cancellation) : null;
        var nodes = await NodeStatus(cancellation);
        for (var waited = Stopwatch.StartNew(); store?.Standstill is null && nodes.Repairing && waited.Elapsed < link.Patience;)
        {
            await Task.Delay(StatusPoll, cancellation);
            nodes = await NodeStatus(cancellation);
        }

        return nodes with { Store = store };
    }

    /// <summary>The whole overlay between two steps. Steps wait while it is read.</summary>
    /// <param name="thorough">Whether to ask every node's and vertex's own grain, and not rely on what each last told its silo.</param>
    /// <exception cref="OverlayException">As for <see cref="Status"/>.</exception>
    public Task<OverlayView> View(bool thorough = true, CancellationToken cancellation = default) => Read(async gate =>
    {
        List<ViewPart> parts = [await gate.View(Info.Id, thorough)];
        while (parts[^1].Page.More)
        {
            parts.Add(await gate.ViewPage(Info.Id, parts[0].Ticket, parts.Count));
        }

        return Protocols.Hosting.ViewPage.Join(parts.ConvertAll(part => part.Page), thorough);
    }, cancellation);

    /// <summary>Checks the kind's invariants on the live grains, and returns what is wrong.</summary>
    /// <exception cref="OverlayException">As for <see cref="Status"/>.</exception>
    public async Task<IReadOnlyList<string>> Check(CancellationToken cancellation = default) =>
        Invariants.Check(Protocol, await View(thorough: true, cancellation));

    /// <summary>The nodes that this one is linked to, in order of name.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.NotFound"/> if the node is not a member; otherwise as for <see cref="Status"/>.
    /// </exception>
    public async Task<IReadOnlyList<Member>> Neighbors(string node, CancellationToken cancellation = default) =>
        await Read(gate => gate.Neighbors(Info.Id, node), cancellation);

    /// <summary>Which of these names are nodes of the overlay.</summary>
    /// <exception cref="OverlayException">As for <see cref="Status"/>.</exception>
    public async Task<IReadOnlyList<string>> MembersAmong(IEnumerable<string> nodes, CancellationToken cancellation = default)
    {
        List<string> members = [];
        foreach (var names in nodes.Chunk(50_000))
        {
            var found = await Read(gate => gate.Find(Info.Id, names), cancellation);
            members.AddRange(names.Where((_, index) => found[index] is not null));
        }

        return members;
    }

    /// <summary>Sends a real lookup along the overlay's links to the node that serves a key.</summary>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> if the kind carries no keys; otherwise as for <see cref="Neighbors"/>.
    /// </exception>
    public async Task<Arrived> Route(string from, string key, CancellationToken cancellation = default)
    {
        var lookup = Protocol.HasKeySpace
            ? new Lookup(Protocol.Locate(key))
            : throw OverlayException.BadInput($"{Info.Blueprint.Kind} has no key space, so it carries no keys and routes no lookups");
        return await link.Retry(async _ => (await Ask(from, lookup, cancellation)).Outcomes.OfType<Arrived>().FirstOrDefault()
            ?? throw new OverlayException(Refusal.Unavailable, "the lookup met a repair and found no way on"), null, cancellation);
    }

    /// <summary>Hands a node a query, and returns when all that it caused is over. It runs once, beside the steps.</summary>
    /// <exception cref="OverlayException">As for <see cref="Neighbors"/>. The query may have run in part.</exception>
    public Task<Traffic> Ask(string from, Query query, CancellationToken cancellation = default) =>
        Ask(new NodeLine(this, from), query, cancellation);

    private StoreClient KeysWith(StoreClientOptions options) => Protocol.HasKeySpace
        ? link.Stores.Open(Info.ToSpace(Protocol), options with { Successor = FollowsName ? LatestSpace : null })
        : throw OverlayException.BadInput("this kind of overlay stores no keys; use one that does, such as dex");

    private async Task<Answer> ServeAlongLinks(NodeLine? from, Operation operation)
    {
        var lookup = Ask(from, new Lookup(Protocol.Locate(operation.Key)), CancellationToken.None);
        await ((Task)lookup).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (lookup.IsCompletedSuccessfully && lookup.Result.Outcomes.OfType<Arrived>().FirstOrDefault() is { Owner.Id: var owner })
        {
            var silo = (await link.Map()).AnyNodeHost();
            return await link.ServicesOf(silo.Id).Overlays.Serve(Info.Id.Incarnation, owner, operation);
        }

        // The operation has not been sent, so it is safe to try again. With no nodes there are no links to follow.
        var status = NodeStatus(CancellationToken.None);
        await ((Task)status).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return from is null && status is { IsCompletedSuccessfully: true, Result.Nodes: 0 }
            ? await Keys.Attempt(operation)
            : new Answer(Verdict.Busy);
    }

    /// <summary>The status without the store's part.</summary>
    internal Task<OverlayStatus> NodeStatus(CancellationToken cancellation)
    {
        return Following(
            () => link.ToSequencer(Name, (gate, _) => gate.StatusOf(Info.Id), WithoutNodes, changes: false, cancellation),
            null, cancellation);

        async Task<OverlayStatus> WithoutNodes(ClusterMap map)
        {
            var id = Info.Id.Incarnation;
            var spaces = await link.ToSilo(map.HomeOf(Name), silo => silo.Gate.Spaces(), cancellation);
            return Array.Find(spaces, space => space.Id == id) is { } found
                ? OverlayStatus.WithoutNodes(OverlayInfo.Of(found), map.Silos)
                : throw new OverlayException(Refusal.NotFound, "the overlay has been dropped");
        }
    }

    /// <summary>Waits until the sequencer knows, since a walk that is cut for too few nodes is not uniform.</summary>
    internal Task<int> CountNodes(CancellationToken cancellation) => Read(
        async gate => await gate.StatusOf(Info.Id) is { IsUncounted: false } status
            ? status.Nodes
            : throw new OverlayException(Refusal.Unavailable, "the nodes' records cannot be read yet"),
        cancellation);

    internal async Task<Traffic> Ask(NodeLine? from, Query query, CancellationToken cancellation) => (await (from is null
        ? link.To((await link.Map()).AnyNodeHost(), gate => gate.Ask(Info.Id, NodeId.None, query), cancellation)
        : from.CallOnce((gate, overlay, node) => gate.Ask(overlay, node, query), cancellation))).Traffic;

    internal Task<T> Read<T>(Func<IOverlayGate, Task<T>> call, CancellationToken cancellation) =>
        Following(() => link.ToSequencer(Name, (gate, _) => call(gate), changes: false, cancellation), null, cancellation);

    /// <param name="call">Is told whether an earlier try may have had an effect.</param>
    internal Task<T> Write<T>(Func<IOverlayGate, bool, Task<T>> call, CancellationToken cancellation) =>
        Following(() => link.ToSequencer(Name, call, changes: true, cancellation), null, cancellation);
}
