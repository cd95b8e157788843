using System.Diagnostics;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Runs an overlay's <see cref="Sequencer"/> on a cluster: one batch at a time, ticks when churn has stopped, and a census in a
/// new epoch whenever the hosts change or a step fails. It runs on one thread, and interleaves at awaits.
/// </summary>
public sealed class OverlayDriver
{
    private const int MaxTries = 4;
    private static readonly TimeSpan LongestWait = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(2);

    private readonly RequestQueue queue = new();
    private readonly HostId self;
    private readonly Func<HostId, IOverlayHost> hosts;
    private readonly TimeProvider time;
    private readonly HostedNetwork network;
    private readonly Sequencer sequencer;
    private (long Version, IReadOnlyList<HostId> Hosts)? membership;
    private Action abandon = () => { };
    private TaskCompletionSource? nudge;
    private string? censusDue;
    private long lastChurn;
    private long stepBegan;
    private int failures;
    private bool working;

    /// <param name="custody">Null for a kind that carries no store.</param>
    public OverlayDriver(
        Protocol protocol, HostId self, Func<HostId, IOverlayHost> hosts, IKeyCustody? custody, TimeProvider time, Random random)
    {
        (this.self, this.hosts, this.time) = (self, hosts, time);
        network = new HostedNetwork(hosts, custody, () => Totals with { Steps = sequencer!.Steps + 1 });
        sequencer = new Sequencer(protocol, network, random);
        sequencer.StepEnded += Count;
    }

    public event Action<StepReport>? StepEnded;

    /// <summary>A step or a census failed, and a census follows.</summary>
    public event Action<Exception>? Failed;

    /// <summary>How long churn must pause before a timer moves a staggered rebuild on.</summary>
    public TimeSpan IdleBeforeTicks { get; init; } = TimeSpan.FromMilliseconds(250);

    public Roster Roster => sequencer.Roster;

    public IReadOnlyDictionary<string, double> Gauges => sequencer.Gauges;

    public Totals Totals { get; private set; }

    public TimeSpan LastStepTook { get; private set; }

    /// <summary>The epoch whose census has ended; null while one is due or running.</summary>
    public Layout? Layout { get; private set; }

    public bool IsLeading => membership is not null;

    /// <summary>Whether joins, leaves or crashes are being repaired. The roster already counts them.</summary>
    public bool IsStepping { get; private set; }

    public bool IsRebuilding => sequencer.HasUnfinishedWork;

    /// <summary>Takes charge, or carries on, in this view of the membership. Whatever was under way gives way to a census.</summary>
    public void Lead(long version, IReadOnlyList<HostId> members)
    {
        membership = (version, members);
        CallCensus("the silos changed");
        abandon();
        Work();
    }

    public void Resign()
    {
        (membership, Layout) = (null, null);
        abandon();
        Work();
    }

    /// <summary>Returns when the changes' repairs are done.</summary>
    /// <param name="resumes">Whether to pass over changes that are already in effect, as a caller's second try must.</param>
    public Task Apply(IReadOnlyList<Change> changes, bool resumes = false) =>
        Enqueue(new Request(time.GetTimestamp()) { Changes = changes, Resumes = resumes });

    /// <summary>Returns after a census that began after this call, and so saw which hosts are draining.</summary>
    public Task Census(string reason)
    {
        CallCensus(reason);
        return Ready();
    }

    /// <summary>Returns once no census is due and the requests ahead are done.</summary>
    public Task Ready() => Enqueue(new Request(time.GetTimestamp()) { Look = () => Task.CompletedTask });

    /// <param name="thorough">Whether to ask each node's and vertex's own grain.</param>
    public async Task<OverlayView> View(bool thorough) => ViewPage.Join(await Pages(thorough), thorough);

    /// <summary>A view in pieces that are each small enough to send.</summary>
    public Task<ViewPage[]> Pages(bool thorough) => BetweenSteps(() => network.Pages(thorough));

    /// <summary>Runs a query from a node while no step runs, so that it meets whole links. A census makes it start again.</summary>
    /// <returns>Null if there is no such node.</returns>
    public Task<Traffic?> AskBetweenSteps(string node, Query query) => BetweenSteps(async () =>
        Roster.Find(node) is { } start ? await network.RunToEnd([new Envelope(NodeId.None, start.Id, query)]) : null);

    /// <summary>Looks at the overlay while no step runs. An exception from the look counts as a failure of the cluster.</summary>
    public async Task<T> BetweenSteps<T>(Func<Task<T>> look)
    {
        T seen = default!;
        await Enqueue(new Request(time.GetTimestamp()) { Look = async () => seen = await network.UntilAbandoned(look()) });
        return seen;
    }

    private async Task Enqueue(Request request)
    {
        queue.Add(IsLeading ? request : throw new OverlayException(Refusal.Unavailable, "this silo does not run the overlay's steps"));
        Work();
        await request.Done.Task;
    }

    private void CallCensus(string reason) => (censusDue, Layout) = (censusDue ?? reason, null);

    private void Work()
    {
        nudge?.TrySetResult();
        if (!working)
        {
            working = true;
            _ = Loop();
        }
    }

    private async Task Loop()
    {
        while (IsLeading && (censusDue is not null || queue.Count > 0 || IsRebuilding))
        {
            try
            {
                (Activity.Current, stepBegan) = (null, time.GetTimestamp());
                await (censusDue is { } reason ? RunCensus(reason) : queue.Count > 0 ? RunBatch() : TickWhenIdle());
            }
            catch (OperationCanceledException) when (censusDue is not null || !IsLeading)
            {
                // A newer view has overtaken this one.
            }
            catch (Exception error)
            {
                CallCensus("a step or a census was cut short");
                Failed?.Invoke(error);
                queue.Fail(
                    request => time.GetElapsedTime(request.Arrived) > LongestWait, $"the overlay cannot be repaired yet: {error.Message}");
                await Pause(TimeSpan.FromMilliseconds(Math.Min(20 << Math.Min(failures++, 10), LongestPause.TotalMilliseconds)));
            }
        }

        working = false;
        queue.Fail(_ => !IsLeading, "the overlay's steps have moved to another silo");
    }

    private async Task RunCensus(string reason)
    {
        var (version, members) = membership!.Value;
        var epochEnd = new CancellationTokenSource();
        abandon();
        (abandon, censusDue) = (epochEnd.Cancel, null);

        var reports = await Task.WhenAll(members.Select(host => hosts(host).Survey())).WaitAsync(epochEnd.Token);
        var allDraining = reports.All(report => report.Host.Draining);
        var layout = new Layout(
            new Epoch(version, reports.Max(report => report.Epoch?.Census ?? 0) + 1),
            Array.ConvertAll(reports, report => allDraining ? report.Host with { Draining = false } : report.Host),
            self);
        await network.Enter(layout, epochEnd.Token);

        Totals = reports.Select(report => report.Totals).Append(Totals).MaxBy(totals => (totals.Steps, totals.Censuses));
        sequencer.Steps = Totals.Steps;
        await sequencer.Census(reason, rebalance: reports.Any(report => report.Totals == default));
        await network.ShareTotals();
        (Layout, failures) = (censusDue is null ? layout : null, 0);
    }

    private async Task RunBatch()
    {
        var batch = queue.TakeBatch(Roster, network.Hosts);
        try
        {
            batch.ForEach(request => request.Tries++);
            Activity.Current = batch.Select(request => request.Span).FirstOrDefault(span => span is { Recorded: true, IsStopped: false });
            if (batch is [{ Look: { } look }])
            {
                await look();
            }
            else
            {
                IsStepping = true;
                await sequencer.Apply([.. batch.SelectMany(request => request.Changes)]);
                lastChurn = time.GetTimestamp();
            }
        }
        catch (Exception error)
        {
            batch.ForEach(request => request.Resumes = true);
            queue.PutBack(batch);
            queue.Fail(request => request.Tries >= MaxTries, $"a step failed {MaxTries} times: {error.Message}");
            throw;
        }
        finally
        {
            IsStepping = false;
        }

        batch.ForEach(request => request.Done.SetResult());
    }

    private Task TickWhenIdle() =>
        IdleBeforeTicks - time.GetElapsedTime(lastChurn) is { Ticks: >= TimeSpan.TicksPerMillisecond } wait
            ? Pause(wait)
            : sequencer.Tick().AsTask();

    /// <summary>Waits this long, or until there is news.</summary>
    private async Task Pause(TimeSpan length)
    {
        nudge = new TaskCompletionSource();
        await nudge.Task.WaitAsync(length, time).ConfigureAwait(
            ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
        nudge = null;
    }

    // The first step only sets an overlay up, and repairs nothing.
    private void Count(StepReport step)
    {
        (LastStepTook, stepBegan) = (time.GetElapsedTime(stepBegan), time.GetTimestamp());
        Totals = step is { Census: not null, Number: > 1 }
            ? new Totals(step.Number, Totals.Censuses + 1, Totals.CensusMessages + step.Messages)
            : Totals with { Steps = step.Number };
        if (step.Number > 1)
        {
            StepEnded?.Invoke(step);
        }
    }
}
