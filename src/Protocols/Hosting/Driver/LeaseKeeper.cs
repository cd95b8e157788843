using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Renews leases and finds those that have lapsed, for one epoch. A renewal is answered once the log has it, and those that arrive
/// meanwhile go together. Deadlines are on the lease clock, which moves on only as such rounds succeed and is part of the registry.
/// So a repair, a pause or a new sequencer adds to a lease the time in which it could not be renewed, and no more.
/// </summary>
/// <param name="replicate">Appends renewals to the log.</param>
/// <param name="grace">How long the clock stands still at first.</param>
internal sealed class LeaseKeeper(
    Registry registry, Func<Renewals, Task> replicate, TimeProvider time, TimeSpan grace, Action lapsed, CancellationToken abandoned)
{
    /// <summary>How often a round is sent with no renewal in it, which is also how late a lapse may be noticed.</summary>
    private static readonly TimeSpan Beat = TimeSpan.FromMilliseconds(200);

    /// <summary>The clock stops this long after the last round that succeeded.</summary>
    private static readonly TimeSpan LongestSilence = TimeSpan.FromMilliseconds(500);

    private readonly DueQueue<Registry.Entry> due = new(entry => registry.Find(entry.Name) == entry ? entry.Deadline : null);
    private readonly HashSet<Registry.Entry> ended = [];
    private readonly Wakeup wakeup = new(time);
    private readonly long began = time.GetTimestamp();
    private Dictionary<Registry.Entry, TimeSpan> renewed = [];
    private TaskCompletionSource<bool> nextRound = new();
    private TimeSpan lastRound = grace;
    private bool running;

    public TimeSpan Now =>
        registry.Clock + TimeSpan.FromTicks(Math.Clamp((time.GetElapsedTime(began) - lastRound).Ticks, 0, LongestSilence.Ticks));

    public bool AnyLapsed => due.AnyDue(Now);

    /// <summary>Starts to watch these nodes' leases, once their registration has been committed.</summary>
    public void Watch(IEnumerable<Registry.Entry> nodes)
    {
        foreach (var node in nodes.Where(node => node.Lease is not null))
        {
            due.Add(node, node.Deadline);
        }

        if (!running && registry.LeaseCount > 0)
        {
            running = true;
            _ = SendRounds();
        }
    }

    /// <returns>False if the lease has lapsed.</returns>
    /// <exception cref="OverlayException">The log did not take the renewal.</exception>
    public async Task<bool> Renew(Registry.Entry node)
    {
        if (ended.Contains(node))
        {
            return false;
        }

        renewed[node] = node.Deadline = Now + node.Lease!.Value;
        var round = nextRound.Task;
        wakeup.Ring();
        return !abandoned.IsCancellationRequested && await round
            ? true
            : throw new OverlayException(Refusal.Unavailable, "the silos that keep the leases do not all answer");
    }

    /// <summary>Ends leases whose time is up. The caller must crash their nodes before it takes more.</summary>
    public List<string> TakeLapsed(int most)
    {
        ended.Clear();
        ended.UnionWith(due.TakeDue(Now, most));
        return [.. ended.Select(node => node.Name)];
    }

    private async Task SendRounds()
    {
        System.Diagnostics.Activity.Current = null;
        while (!abandoned.IsCancellationRequested && (registry.LeaseCount > 0 || renewed.Count > 0))
        {
            if (renewed.Count == 0)
            {
                await wakeup.Wait(Beat);
            }

            (var (round, answer), renewed, nextRound) = ((renewed, nextRound), [], new());
            var call = Send(new Renewals(Now, [.. round.Keys.Select(node => node.Name)], [.. round.Values]));
            await call.ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
            var succeeded = call.IsCompletedSuccessfully && !abandoned.IsCancellationRequested;
            if (succeeded)
            {
                registry.Advance(Now);
                lastRound = TimeSpan.FromTicks(Math.Max(lastRound.Ticks, time.GetElapsedTime(began).Ticks));
            }

            answer.SetResult(succeeded);
            if (succeeded && AnyLapsed)
            {
                lapsed();
            }
        }

        running = false;
        (var unsent, nextRound) = (nextRound, new());
        unsent.SetResult(false);
    }

    private async Task Send(Renewals renewals) => await replicate(renewals).WaitAsync(abandoned);
}
