using System.Diagnostics;
using System.Runtime.CompilerServices;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>
/// Serves the watchers and listeners of one silo's nodes. Each asks for what it lacks and is answered when there is some, so the
/// silo queues nothing for a slow one. It is thread-safe.
/// </summary>
internal sealed class PeerSubscriptions(LocalOverlay overlay)
{
    private const int MaxWaiting = 200_000;

    /// <summary>A question with no news is answered after this long, well within a call's time, and asked again.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan MailboxLife = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan StepWait = TimeSpan.FromMilliseconds(50);

    private readonly Lock gate = new();
    private readonly Dictionary<NodeId, Subscription> subscriptions = [];
    private long lastSweep = Stopwatch.GetTimestamp();
    private int waiting;

    /// <summary>Wakes those who wait on the nodes whose links a step has changed.</summary>
    public void Committed(IEnumerable<NodeChange> changes)
    {
        lock (gate)
        {
            foreach (var change in changes.Where(change => subscriptions.ContainsKey(change.Identity.Id)))
            {
                if (change.After is null && subscriptions.Remove(change.Identity.Id, out var gone))
                {
                    gone.Notify();
                }
                else if (LinkChanges.EndsChanged(change.Before, change.After) > 0)
                {
                    subscriptions[change.Identity.Id].Notify();
                }
            }
        }
    }

    /// <summary>Makes these nodes' watchers look again at their tickets, and at who the neighbours are.</summary>
    public void Amended(IEnumerable<NodeId> nodes)
    {
        lock (gate)
        {
            foreach (var subscription in nodes.Select(subscriptions.GetValueOrDefault).OfType<Subscription>())
            {
                subscription.Neighbors = new([]);
                subscription.Notify();
            }
        }
    }

    public Mailbag[] PackMail(IEnumerable<NodeId> leavers)
    {
        lock (gate)
        {
            return [.. leavers.Select(node => subscriptions.GetValueOrDefault(node)?.Mailbox?.Pack(node)).OfType<Mailbag>()];
        }
    }

    /// <summary>Whatever is left here from a node's earlier stay is out of date, and goes.</summary>
    public void UnpackMail(IEnumerable<NodeId> arrivals, Mailbag[] mail)
    {
        lock (gate)
        {
            foreach (var node in arrivals)
            {
                if (subscriptions.Remove(node, out var stale))
                {
                    stale.Notify();
                }
            }

            foreach (var bag in mail)
            {
                subscriptions[bag.Node] = new Subscription { Mailbox = Mailbox.From(bag), LastUsed = Stopwatch.GetTimestamp() };
            }
        }
    }

    public void Post(NodeId node, Broadcast[] broadcasts)
    {
        lock (gate)
        {
            if (subscriptions.GetValueOrDefault(node) is { Mailbox: { } mailbox } subscription)
            {
                Array.ForEach(broadcasts, mailbox.Post);
                subscription.Notify();
            }
        }
    }

    /// <summary>The node's neighbours as the last step left them, once they differ from those known.</summary>
    public Task<Neighborhood> Watch(NodeId node, Ticket? ticket, PeerInfo[]? known) =>
        Await(node, ticket, (atRest, subscription) => NeighborsOf(atRest, subscription, known));

    /// <summary>The broadcasts that the node has heard since a cursor, once there are any.</summary>
    public Task<Mail> Collect(NodeId node, Ticket? ticket, MailCursor? cursor) => Await<Mail>(node, ticket, (_, subscription) =>
    {
        lock (gate)
        {
            var mail = (subscription.Mailbox ??= new Mailbox()).Since(cursor);
            return Task.FromResult<(Mail?, bool)>((mail, cursor != mail.Cursor));
        }
    });

    private async Task<(Neighborhood? Answer, bool IsNews)> NeighborsOf(NodeAtRest atRest, Subscription subscription, PeerInfo[]? known)
    {
        // An address is never given to another node, so only the silos of new neighbours are asked who those are.
        var (links, remembered) = (atRest.Member.State.Neighbors(), subscription.Neighbors);
        Identity[] neighbors = [.. remembered.Value!.Where(neighbor => links.Contains(neighbor.Id))];
        if (neighbors.Length < links.Count)
        {
            var newcomers = await overlay.Identities(links.Except(neighbors.Select(neighbor => neighbor.Id)));
            neighbors = [.. neighbors.Concat(newcomers).OrderBy(one => one.Name, StringComparer.Ordinal)];
        }

        // A neighbour that is missing has gone or is being amended in the step under way, whose end will tell.
        remembered.Value = neighbors;
        if (neighbors.Length < links.Count)
        {
            return (null, false);
        }

        var now = Array.ConvertAll(neighbors, PeerInfo.Of);
        return (new Neighborhood(atRest.Step, now), known is null || !now.SequenceEqual(known));
    }

    private async Task<T> Await<T>(NodeId node, Ticket? ticket, Func<NodeAtRest, Subscription, Task<(T? Answer, bool IsNews)>> look)
        where T : class
    {
        try
        {
            if (Interlocked.Increment(ref waiting) > MaxWaiting)
            {
                throw new OverlayException(Refusal.Overloaded, $"{MaxWaiting:#,0} watchers are waiting on this silo");
            }

            // Watches that began together would otherwise all come back together, and delay the news behind them.
            var longest = LongestWait * (1 - (Random.Shared.NextDouble() / 2));
            T? noNews = null;
            for (var waited = Stopwatch.StartNew(); ;)
            {
                var (subscription, changed) = SubscriptionOf(node);
                if (await overlay.Host.AtRest(node) is not { } atRest)
                {
                    // A caller gives up when its tries have failed for long, so one that was served here must not fail.
                    return noNews ?? throw new OverlayException(Refusal.Unavailable, "the node is not on this silo");
                }

                Ticket.Check(ticket, atRest.Member.Name, atRest.Member.Identity.Profile);
                var (answer, isNews) = await look(atRest, subscription);
                noNews = answer ?? noNews;
                if (isNews || longest - waited.Elapsed is var left && left <= TimeSpan.Zero)
                {
                    return answer ?? throw new OverlayException(Refusal.Unavailable, "the node's repair has not ended");
                }

                await changed.WaitAsync(answer is null ? StepWait : left)
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            }
        }
        finally
        {
            Interlocked.Decrement(ref waiting);
        }
    }

    // The task is taken before the look, so that a change between the two still completes it.
    private (Subscription Subscription, Task Changed) SubscriptionOf(NodeId node)
    {
        lock (gate)
        {
            if (Stopwatch.GetElapsedTime(lastSweep) > MailboxLife)
            {
                lastSweep = Stopwatch.GetTimestamp();
                subscriptions.Where(each => Stopwatch.GetElapsedTime(each.Value.LastUsed) > MailboxLife).ToList()
                    .ForEach(old => subscriptions.Remove(old.Key));
            }

            var subscription = subscriptions.GetValueOrDefault(node) ?? (subscriptions[node] = new Subscription());
            subscription.LastUsed = Stopwatch.GetTimestamp();
            return (subscription, subscription.Changed);
        }
    }

    /// <summary>What one node's watchers and listeners share.</summary>
    private sealed class Subscription
    {
        private TaskCompletionSource? changed;

        public Mailbox? Mailbox { get; set; }

        /// <summary>
        /// Those that the last look found, in order of name. An amendment replaces the box, so that a look which began before it cannot
        /// put the old profile back.
        /// </summary>
        public StrongBox<Identity[]> Neighbors { get; set; } = new([]);

        public long LastUsed { get; set; }

        public Task Changed => (changed ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

        public void Notify()
        {
            changed?.SetResult();
            changed = null;
        }
    }
}
