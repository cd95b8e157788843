using System.Diagnostics;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

/// <summary>
/// Serves the watchers and listeners of one silo's nodes. Each asks for what it lacks and is answered when there is some, so the
/// silo queues nothing for a slow one. It is thread-safe.
/// </summary>
internal sealed class PeerDesk(LocalOverlay overlay)
{
    private const int MaxWaiting = 200_000;

    /// <summary>A question with no news is answered after this long, well within a call's time, and asked again.</summary>
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(15);
    private static readonly TimeSpan MailboxLife = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan StepWait = TimeSpan.FromMilliseconds(50);

    private readonly Lock gate = new();
    private readonly Dictionary<NodeId, Booth> booths = [];
    private long lastSweep = Stopwatch.GetTimestamp();
    private int waiting;

    /// <summary>Wakes those who wait on the nodes whose links a step has changed.</summary>
    public void Settled(IEnumerable<NodeChange> changes)
    {
        lock (gate)
        {
            foreach (var change in changes.Where(change => booths.ContainsKey(change.Identity.Id)))
            {
                if (change.After is null && booths.Remove(change.Identity.Id, out var gone))
                {
                    gone.Ring();
                }
                else if (LinkChanges.EndsChanged(change.Before, change.After) > 0)
                {
                    booths[change.Identity.Id].Ring();
                }
            }
        }
    }

    public void Post(NodeId node, Broadcast broadcast)
    {
        lock (gate)
        {
            if (booths.GetValueOrDefault(node) is { Mailbox: { } mailbox } booth)
            {
                mailbox.Post(broadcast);
                booth.Ring();
            }
        }
    }

    /// <summary>The node's neighbours as the last step left them, once they differ from those known.</summary>
    public Task<PeerInfo[]> Watch(NodeId node, PeerInfo[]? known) => Await(node, async (member, _) =>
    {
        var links = member.State.Neighbors();
        var neighbors = await overlay.Members(links);

        // A neighbour that is missing has gone in the step under way, which will give this node its new ones.
        return neighbors.Length < links.Count ? (null, false)
            : Array.ConvertAll(neighbors, neighbor => PeerInfo.Of(neighbor.Identity)) is var now
                ? (now, known is null || !now.SequenceEqual(known))
            : default;
    });

    /// <summary>The broadcasts that the node has heard since a cursor, once there are any.</summary>
    public Task<Mail> Collect(NodeId node, MailCursor? cursor) => Await<Mail>(node, (_, booth) =>
    {
        lock (gate)
        {
            var mail = (booth.Mailbox ??= new Mailbox()).Since(cursor);
            return Task.FromResult<(Mail?, bool)>((mail, cursor != mail.Cursor));
        }
    });

    private async Task<T> Await<T>(NodeId node, Func<Member, Booth, Task<(T? Answer, bool IsNews)>> look)
        where T : class
    {
        try
        {
            if (Interlocked.Increment(ref waiting) > MaxWaiting)
            {
                throw new OverlayException(Refusal.Overloaded, $"{MaxWaiting:#,0} watchers are waiting on this silo");
            }

            for (var waited = Stopwatch.StartNew(); ;)
            {
                var (booth, bell) = BoothOf(node);
                var member = await overlay.Host.AtRest(node)
                    ?? throw new OverlayException(Refusal.Unavailable, "the node is not on this silo");
                var (answer, isNews) = await look(member, booth);
                if (isNews || LongestWait - waited.Elapsed is var left && left <= TimeSpan.Zero)
                {
                    return answer ?? throw new OverlayException(Refusal.Unavailable, "the node's repair has not ended");
                }

                await bell.WaitAsync(answer is null ? StepWait : left)
                    .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            }
        }
        finally
        {
            Interlocked.Decrement(ref waiting);
        }
    }

    // The bell is taken before the look, so that a change between the two still rings it.
    private (Booth Booth, Task Bell) BoothOf(NodeId node)
    {
        lock (gate)
        {
            if (Stopwatch.GetElapsedTime(lastSweep) > MailboxLife)
            {
                lastSweep = Stopwatch.GetTimestamp();
                booths.Where(booth => Stopwatch.GetElapsedTime(booth.Value.Visited) > MailboxLife).ToList()
                    .ForEach(old => booths.Remove(old.Key));
            }

            var booth = booths.GetValueOrDefault(node) ?? (booths[node] = new Booth());
            booth.Visited = Stopwatch.GetTimestamp();
            return (booth, booth.Bell);
        }
    }

    private sealed class Booth
    {
        private TaskCompletionSource? bell;

        public Mailbox? Mailbox { get; set; }

        public long Visited { get; set; }

        public Task Bell => (bell ??= new(TaskCreationOptions.RunContinuationsAsynchronously)).Task;

        public void Ring()
        {
            bell?.SetResult();
            bell = null;
        }
    }
}
