using System.Diagnostics;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Runs an overlay's steps on a cluster, one at a time. When the hosts change or a step fails, it opens a new epoch, whose first step
/// ends what was open, moves nodes and heals the loss of those that crashed. It runs on one thread, and interleaves at awaits.
/// </summary>
internal sealed partial class OverlayDriver
{
    private const int MaxFailures = 4;
    private static readonly TimeSpan LongestWait = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(2);

    private readonly HostId self;
    private readonly DriverContext context;
    private readonly Wakeup wakeup;
    private readonly Gathering gathering;
    private readonly TaskCompletionSource counted = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private (long Version, IReadOnlyList<HostId> Hosts)? membership;
    private (Action Now, CancellationToken Token) abandon = (() => { }, default);

    /// <summary>Null from when an epoch is given up until the next has been opened.</summary>
    private EpochSteps? epoch;

    /// <summary>When the hosts changed, and how many calls the fences have made, since the overlay was last whole.</summary>
    private (long Since, int FenceCalls)? outage;
    private Batch? batch;
    private string? censusDue;
    private bool isEveryoneStopping;
    private bool isTickDue;
    private bool movedLast;
    private long lastChurn;
    private long stepBegan;
    private int failures;
    private bool working;

    public OverlayDriver(
        Protocol protocol, HostId self, Func<HostId, IOverlayHost> hosts, RecordLog records, HostingOptions options, TimeProvider time,
        Random random)
    {
        context = new DriverContext(protocol, new CommitLog(records, options, time), hosts, options, time, random);
        (this.self, wakeup, gathering) = (self, new Wakeup(time), new Gathering(time));
    }

    public event Action<StepReport>? StepEnded;

    /// <summary>A step or a fence failed, and a new epoch follows.</summary>
    public event Action<Exception>? Failed;

    /// <summary>How long churn must pause before a timer moves a staggered rebuild on.</summary>
    public TimeSpan IdleBeforeTicks { get; init; } = TimeSpan.FromMilliseconds(250);

    /// <summary>Ends when this driver has read the log. Until then its roster and totals are empty, whatever the overlay has.</summary>
    public Task Counted => counted.Task;

    /// <summary>It counts the changes of the step under way.</summary>
    public Roster Roster => Log.Roster;

    public IReadOnlyDictionary<string, double> Gauges => Log.State.Gauges;

    public Totals Totals => Log.State.Totals;

    public Healings Healings => Log.State.Healings;

    public TimeSpan LastStepTook { get; private set; }

    /// <summary>The epoch in which the overlay is whole; null while a fence, a healing or a census is due or running.</summary>
    public Layout? Layout { get; private set; }

    public bool IsLeading => membership is not null;

    /// <summary>Whether joins, leaves or crashes are being repaired. The roster already counts them.</summary>
    public bool IsStepping => batch is { IsDone: false };

    /// <summary>Whether nodes are still to go to a host that has arrived, or from one that drains.</summary>
    public bool IsMoving { get; private set; }

    public bool IsRebuilding => Log.State.Unfinished is not null;

    /// <summary>Where the last commit left the slots.</summary>
    public SlotTable Slots => Log.Slots;

    private CommitLog Log => context.Log;

    private TimeProvider Time => context.Time;

    private bool HasWork =>
        Layout is null || batch is not null || queue.Count > 0 || IsMoving || IsRebuilding || isTickDue || epoch!.Leases.AnyLapsed;

    /// <summary>Whether only a few changes wait, and more could share their step.</summary>
    private bool MayGather => batch is null && !IsMoving && queue.HasOnlyChanges(fewerThan: Gathering.Enough)
        && context.Protocol.BatchLimit(ChangeKind.Join, Roster.Count) > 1;

    public int NodesOn(HostId host) => Slots.SlotsOf(host).Sum(Roster.CountIn);

    /// <summary>Takes charge, or carries on, in this view of the membership. Whatever was under way gives way to a new epoch.</summary>
    public void Lead(long version, IReadOnlyList<HostId> members)
    {
        membership = (version, members);
        outage ??= (Time.GetTimestamp(), 0);
        Reopen();
    }

    /// <summary>A call may have been lost. Whatever is under way gives way to a new epoch.</summary>
    internal void Interrupt()
    {
        if (working)
        {
            Reopen();
        }
    }

    /// <returns>Ends when this driver writes to the log no more.</returns>
    public async Task Resign()
    {
        membership = null;
        Reopen();
        await Log.LastWrite.ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
    }

    private void Reopen()
    {
        GiveUpEpoch();
        Work();
    }

    private void GiveUpEpoch()
    {
        (epoch, Layout) = (null, null);
        abandon.Now();
    }

    private void Work()
    {
        wakeup.Ring();
        if (!working)
        {
            working = true;
            _ = Loop();
        }
    }

    private async Task Loop()
    {
        while (IsLeading && HasWork)
        {
            try
            {
                (Activity.Current, stepBegan) = (null, Time.GetTimestamp());
                await Next();
                AnswerWaiters();
            }
            catch (Exception error)
            {
                await GiveUp(error);
            }
        }

        working = false;
        PutBatchBack();
        FailRequests(_ => !IsLeading, "the overlay's steps have moved to another silo");
    }

    /// <summary>Moves and requests take turns, so that neither keeps the other waiting for more than a step.</summary>
    private Task Next()
    {
        if (epoch is not { } steps)
        {
            return OpenEpoch();
        }

        if (steps.Leases.AnyLapsed)
        {
            return steps.CrashLapsed();
        }

        if (isTickDue)
        {
            return TickPeriodically(steps);
        }

        var hasRequests = batch is not null || queue.Count > 0;
        movedLast = IsMoving && !(hasRequests && movedLast);
        if (movedLast)
        {
            // Slots change hosts only in an epoch's first step.
            GiveUpEpoch();
            return OpenEpoch();
        }

        if (!hasRequests)
        {
            return TickWhenIdle(steps);
        }

        return MayGather && gathering.Wait(lastChurn) is { } wait ? wakeup.Wait(wait) : ServeRequests(steps);
    }

    private async Task OpenEpoch()
    {
        PutBatchBack();
        var (version, members) = membership!.Value;
        var end = new CancellationTokenSource();
        abandon = (end.Cancel, end.Token);
        var fence = new Fence(context, end.Token);
        var layout = await fence.Open(version, members, self);
        end.Token.ThrowIfCancellationRequested();
        isEveryoneStopping = layout is null;
        if (layout is null)
        {
            FailRequests(_ => true, "every silo is stopping");
            await wakeup.Wait(LongestPause);
            return;
        }

        // Beside those that were counted, each host has had a survey, and is about to be told to resume.
        var (since, calls) = (outage?.Since ?? stepBegan, (outage?.FenceCalls ?? 0) + fence.Calls.Count + (2 * members.Count));
        outage = (since, calls);
        var steps = epoch = new EpochSteps(layout, context, fence.Calls, Work, end.Token);
        steps.StepEnded += Announce;
        steps.LogFailed += Reopen;
        counted.TrySetResult();
        AnswerWaiters();
        await steps.Recover(censusDue, (step, lost, returned) => new Healing(
            lost, returned, step.Rehomed, step.Messages, calls, Time.GetElapsedTime(since), step.Census is not null));
        end.Token.ThrowIfCancellationRequested();
        (Layout, outage, censusDue, failures) = (steps.Layout, null, null, 0);
        (IsMoving, lastChurn) = (steps.HasMoves, Time.GetTimestamp());
        _ = ScheduleTick(end.Token);
    }

    private async Task GiveUp(Exception error)
    {
        var wasOvertaken = abandon.Token.IsCancellationRequested;
        GiveUpEpoch();
        if (wasOvertaken)
        {
            return;
        }

        // An undo leaves the state that led to a violation, so the same step would meet it again.
        censusDue ??= error is InvariantViolation ? "a repair met a state that it did not expect" : null;
        Failed?.Invoke(error);
        PutBatchBack(failed: true);
        FailRequests(request => request.Failures >= MaxFailures, $"a step failed {MaxFailures} times: {error.Message}");
        FailRequests(request => Time.GetElapsedTime(request.Arrived) > LongestWait, $"the overlay cannot be repaired yet: {error.Message}");
        await wakeup.Wait(TimeSpan.FromMilliseconds(Math.Min(20 << Math.Min(failures++, 10), LongestPause.TotalMilliseconds)));
    }

    private Task TickWhenIdle(EpochSteps steps) =>
        IdleBeforeTicks - Time.GetElapsedTime(lastChurn) is { Ticks: >= TimeSpan.TicksPerMillisecond } wait
            ? wakeup.Wait(wait)
            : steps.Tick();

    /// <summary>The pause starts when a tick has ended, so even slow ticks leave the requests their turn.</summary>
    private async Task TickPeriodically(EpochSteps steps)
    {
        await steps.Tick();
        _ = ScheduleTick(abandon.Token);
    }

    private async Task ScheduleTick(CancellationToken epochEnded)
    {
        isTickDue = false;
        if (context.Protocol.Ticks is not { } period)
        {
            return;
        }

        await Task.Delay(period.OnSilos, Time, epochEnded)
            .ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
        if (!epochEnded.IsCancellationRequested)
        {
            isTickDue = true;
            Work();
        }
    }

    private void Announce(StepReport step)
    {
        LastStepTook = Time.GetElapsedTime(stepBegan);
        StepEnded?.Invoke(step);
    }
}
