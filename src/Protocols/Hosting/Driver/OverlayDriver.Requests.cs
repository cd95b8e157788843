using System.Diagnostics;

namespace OrleansOverlay.Protocols.Hosting;

// What callers ask of a driver, and how it waits its turn.
internal sealed partial class OverlayDriver
{
    private readonly RequestQueue queue = new();

    /// <summary>Those who wait for a condition, and not for their turn.</summary>
    private readonly RequestQueue waiters = new();

    /// <summary>The requests that have no answer yet, so that a caller's second try waits with its first.</summary>
    private readonly Dictionary<long, Task> unanswered = [];

    internal Broadcaster Broadcaster => field ??= new(this, context.Random);

    /// <summary>Returns when the changes' repairs have been committed.</summary>
    /// <param name="resumes">Whether to pass over changes that are already in effect, as a caller's second try must.</param>
    /// <exception cref="OverlayException">The changes are impossible, or this driver could not see them through.</exception>
    public Task Apply(IReadOnlyList<Change> changes, bool resumes = false) => Apply(changes, NewRequestId(), resumes, isNamed: false);

    /// <summary>Returns after a census that began after this call, and so saw which hosts are draining.</summary>
    public async Task Census(string reason)
    {
        censusDue ??= reason;
        GiveUpEpoch();
        await Ready();
    }

    /// <summary>Returns once the overlay is whole, the requests ahead are done, and each host has its share of the nodes.</summary>
    public async Task Ready()
    {
        await Enqueue(queue, new Request(Time.GetTimestamp()) { Look = () => Task.CompletedTask });
        await Until(() => Layout is not null && !IsMoving);
    }

    /// <param name="thorough">Whether to ask each node's and vertex's own grain.</param>
    public async Task<OverlayView> View(bool thorough) => ViewPage.Join(await Pages(thorough), thorough);

    /// <summary>A view in pieces that are each small enough to send.</summary>
    public Task<ViewPage[]> Pages(bool thorough) => BetweenSteps(() => epoch!.Network.Pages(thorough));

    /// <summary>What the log has of the last commit, once the overlay is whole. It does not wait for the step under way.</summary>
    public async Task<RecordedOverlay> Recorded()
    {
        await Until(() => Layout is not null);
        var registry = Log.Registry;
        return new RecordedOverlay(
            Totals.Steps, [.. registry.Nodes.Select(node => node.Identity)], [.. registry.States], Slots, [.. Layout!.Hosts]);
    }

    /// <summary>Looks at the overlay while no step runs. An exception from the look counts as a failure of the cluster.</summary>
    public async Task<T> BetweenSteps<T>(Func<Task<T>> look)
    {
        T seen = default!;
        await Enqueue(queue, new Request(Time.GetTimestamp()) { Look = async () => seen = await epoch!.UntilAbandoned(look()) });
        return seen;
    }

    /// <inheritdoc cref="BetweenSteps{T}(Func{Task{T}})"/>
    internal Task<T> BetweenSteps<T>(Func<HostedNetwork, Task<T>> look) => BetweenSteps(() => look(epoch!.Network));

    /// <summary>Applies a request once, however often and however late it is sent, while its receipt is kept.</summary>
    internal Task Apply(IReadOnlyList<Change> changes, long id, bool isRetry) =>
        unanswered.GetValueOrDefault(id) ?? Apply(changes, id, isRetry, isNamed: true);

    /// <summary>Moves a draining host's nodes away.</summary>
    /// <returns>Whether it has none left. It keeps them if there is no host to take them.</returns>
    internal async Task<bool> Drain(HostInfo leaver)
    {
        try
        {
            await Until(() => Layout is not null);
            if (!Layout!.Hosts.Contains(leaver))
            {
                GiveUpEpoch();
            }

            await Until(() => Layout is not null && !IsMoving);
            return Layout!.Hosts.Contains(leaver);
        }
        catch (OverlayException) when (isEveryoneStopping)
        {
            return false;
        }
    }

    /// <summary>Where a node was when the last step was committed.</summary>
    internal async ValueTask<Whereabouts?[]> Find(string[] nodes)
    {
        await Until(() => Layout is not null);
        return Array.ConvertAll(
            nodes, name => Roster.FindCommitted(name) is { } node ? new Whereabouts(node.Id, Slots[node.Id]) : (Whereabouts?)null);
    }

    private long NewRequestId() => context.Random.NextInt64(1, long.MaxValue);

    private async Task Apply(IReadOnlyList<Change> changes, long id, bool isRetry, bool isNamed)
    {
        if (changes.Count == 0)
        {
            await Ready();
            return;
        }

        var request = new Request(Time.GetTimestamp())
        {
            Id = id,
            IsNamedByCaller = isNamed,
            Changes = [.. changes.OrderBy(change => change.Kind)],
            IsRetry = isRetry,
        };
        try
        {
            gathering.Arrived(overlaps: unanswered.Count > 0);
            unanswered[id] = request.Done.Task;
            await Enqueue(queue, request);
        }
        finally
        {
            unanswered.Remove(id);
        }
    }

    private async Task Enqueue(RequestQueue line, Request request)
    {
        if (!IsLeading)
        {
            throw new OverlayException(Refusal.Unavailable, "this silo does not run the overlay's steps");
        }

        line.Add(request);
        Work();
        await request.Done.Task;
    }

    private async ValueTask Until(Func<bool> condition)
    {
        while (!condition())
        {
            await Enqueue(waiters, new Request(Time.GetTimestamp()) { Condition = condition });
        }
    }

    private async Task ServeRequests(EpochSteps steps)
    {
        if (batch is null)
        {
            var requests = queue.TakeBatch(Log, steps.Network.Hosts, context.Protocol.MaxNodes);
            if (requests is [] or [{ Look: not null }])
            {
                if (requests is [var look])
                {
                    await Serve(look);
                }

                return;
            }

            batch = new Batch(requests);
        }

        Activity.Current = batch.Span;
        await steps.Step(batch);
        (lastChurn, batch) = (Time.GetTimestamp(), batch.IsDone ? null : batch);
    }

    private async Task Serve(Request look)
    {
        try
        {
            Activity.Current = look.Span is { Recorded: true, IsStopped: false } span ? span : null;
            await look.Look!();
        }
        catch (Exception error)
        {
            look.Failures += error is OperationCanceledException ? 0 : 1;
            queue.PutBack([look]);
            throw;
        }

        look.Done.SetResult();
    }

    /// <summary>Its requests go on from their receipts, which only the next fence can settle.</summary>
    private void PutBatchBack(bool failed = false)
    {
        List<Request> requests = [.. batch?.Unanswered ?? []];
        requests.ForEach(request => request.Failures += failed ? 1 : 0);
        queue.PutBack(requests);
        batch = null;
    }

    private void AnswerWaiters()
    {
        if (waiters.Count > 0)
        {
            waiters.Take(waiter => waiter.Condition!()).ForEach(waiter => waiter.Done.SetResult());
        }
    }

    private void FailRequests(Func<Request, bool> which, string why) =>
        queue.Take(which).Concat(waiters.Take(which)).ToList().ForEach(request => request.Fail(why));
}
