using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

[Alias("overlay.ISequencerGrain")]
internal interface ISequencerGrain : IGrainWithStringKey
{
    /// <summary>Takes charge, carries on or steps down, as the membership and the list of overlays now say.</summary>
    /// <returns>For a dropped overlay, ends when nothing more is written to its log from here.</returns>
    [Alias("Follow")]
    Task Follow();

    /// <summary>Gives up whatever is under way and begins it again, because one of its calls may have been lost.</summary>
    [Alias("Interrupt")]
    Task Interrupt();

    [Alias("Ready"), ResponseTimeout("01:00:00")]
    Task Ready();

    /// <summary>Moves the nodes of a silo that is draining, and says whether that has left it with none.</summary>
    /// <remarks>It comes from that silo, which asks again after a time-out, and the moves go on meanwhile.</remarks>
    [Alias("Relieve"), ResponseTimeout("00:00:10")]
    Task<bool> Relieve(HostInfo leaver);

    [Alias("Apply"), ResponseTimeout("01:00:00")]
    Task<OverlayStatus> Apply([Immutable] Change[] changes, long request, bool isRetry);

    [Alias("Status")]
    Task<OverlayStatus> Status();

    [Alias("View"), ResponseTimeout("01:00:00")]
    Task<ViewPart> View(bool thorough);

    [Alias("ViewPage")]
    Task<ViewPart> ViewPage(long ticket, int page);

    /// <summary>For an observer on the same silo, since the answer grows with the overlay.</summary>
    [Alias("Recorded"), ResponseTimeout("00:05:00")]
    Task<RecordedOverlay> Recorded();

    [Alias("Neighbors"), ResponseTimeout("01:00:00")]
    Task<Member[]> Neighbors(string node);

    [Alias("Find"), ResponseTimeout("00:05:00")]
    Task<Whereabouts?[]> Find(string[] nodes);

    [Alias("Renew"), ResponseTimeout("00:05:00")]
    Task<bool> Renew(string node, Ticket? ticket);

    [Alias("Amend"), ResponseTimeout("01:00:00")]
    Task<long> Amend(NodeAmendment amendment);

    [Alias("Identify"), ResponseTimeout("00:05:00")]
    Task<Identity?> Identify(string node);

    [Alias("ListNodes"), ResponseTimeout("01:00:00")]
    Task<NodePage> ListNodes(string after, int limit);

    [Alias("Broadcast"), ResponseTimeout("01:00:00")]
    Task<int> Broadcast(Broadcast broadcast);

    /// <summary>Runs a query that changes nodes' states, and records them. It comes from whichever silo's gate was asked.</summary>
    [Alias("Write"), ResponseTimeout("00:05:00")]
    Task<Tally> Write(NodeId from, Query query);
}

/// <summary>Runs one overlay's steps, on the silo that the membership picks: the shell round an <see cref="OverlayDriver"/>.</summary>
[Reentrant, GrainType("overlay.sequencer")]
internal sealed class SequencerGrain(OverlaySilo silo, ILogger<SequencerGrain> log) : PinnedGrain(silo), ISequencerGrain
{
    /// <summary>A status must still come when the log cannot be read, since it names the silos that are waited for.</summary>
    private static readonly TimeSpan LongestCount = TimeSpan.FromSeconds(2);

    private readonly OpenViews views = new();
    private OverlayDriver? driver;
    private Task resigned = Task.CompletedTask;
    private Membership? followed;
    private StepReport? lastStep;

    /// <summary>A request can arrive before the news that this silo is in charge, so each one looks for itself.</summary>
    private OverlayDriver Driver
    {
        get
        {
            Follow();
            return driver
                ?? throw new OverlayException(Refusal.Unavailable, $"{Silo.Name} does not run the steps of '{Overlay.Info.Name}'");
        }
    }

    public Task Follow()
    {
        var (membership, overlay) = (Silo.Membership, Silo.Catalog.Find(Pin.IncarnationOf(this.GetGrainId())));
        if (overlay is null || Silo.HasLeft || !Silo.Store.IsRunning || !membership.IsSequencer(Silo.Id, overlay.Info.Name))
        {
            resigned = driver?.Resign() ?? resigned;
            (driver, followed) = (null, null);
            if (overlay is null)
            {
                DeactivateOnIdle();
                return resigned;
            }
        }
        else if (followed != membership)
        {
            followed = membership;
            (driver ??= NewDriver(overlay)).Lead(membership.Version, membership.NodeHosts);
        }

        return Task.CompletedTask;
    }

    public Task Interrupt()
    {
        driver?.Interrupt();
        return Task.CompletedTask;
    }

    public Task Ready() => Driver.Ready();

    public Task<bool> Relieve(HostInfo leaver) => Driver.Drain(leaver);

    public async Task<OverlayStatus> Apply(Change[] changes, long request, bool isRetry)
    {
        var steps = Driver;
        await steps.Apply(changes, request, isRetry);
        return Describe(steps);
    }

    public async Task<OverlayStatus> Status()
    {
        await Driver.Counted.WaitAsync(LongestCount)
            .ConfigureAwait(ConfigureAwaitOptions.ContinueOnCapturedContext | ConfigureAwaitOptions.SuppressThrowing);
        return Describe(Driver);
    }

    public async Task<ViewPart> View(bool thorough) => views.Open(await Driver.Pages(thorough));

    public Task<ViewPart> ViewPage(long ticket, int page) => Task.FromResult(views.Page(ticket, page));

    public Task<RecordedOverlay> Recorded() => Driver.Recorded();

    public async Task<Member[]> Neighbors(string node) =>
        await Driver.BetweenSteps(async () => Driver.Roster.Find(node) is { } identity
            ? await Overlay.Members((await Overlay.Members([identity.Id]))[0].State.Neighbors())
            : null)
        ?? throw Roster.Unknown(node);

    public Task<bool> Renew(string node, Ticket? ticket) => Driver.Renew(node, ticket);

    public async Task<long> Amend(NodeAmendment amendment)
    {
        var steps = Driver;
        await steps.Amend(amendment);
        return steps.Totals.Steps;
    }

    public Task<Identity?> Identify(string node) => Driver.Identify(node);

    public Task<NodePage> ListNodes(string after, int limit) => Driver.List(after, limit);

    public Task<int> Broadcast(Broadcast broadcast) => Driver.Broadcaster.Send(broadcast);

    public async Task<Tally> Write(NodeId from, Query query) => new(await Driver.Write(from, query), []);

    public Task<Whereabouts?[]> Find(string[] nodes) => Driver.Find(nodes).AsTask();

    private OverlayStatus Describe(OverlayDriver steps) => new(
        Overlay.Info,
        steps.Roster.Count,
        Repairing: steps.Layout is null || steps.IsMoving,
        steps.IsRebuilding,
        steps.Totals,
        Silo.Name,
        steps.Gauges.ToDictionary(),
        [.. Silo.Membership.Silos.Select(member => new SiloShare(member.Id, member.Name, steps.NodesOn(member.Id)))],
        lastStep,
        Stepping: steps.IsStepping)
    {
        Healings = steps.Healings,
        IsUncounted = !steps.Counted.IsCompleted,
    };

    private OverlayDriver NewDriver(LocalOverlay overlay)
    {
        var options = overlay.Hosting;
        var records = new RecordLog(
            () => Silo.Store.OpenRecords(overlay.Info.Copies), overlay.Info.Id.Incarnation, options.TailBytes, Random.Shared);
        var steps = new OverlayDriver(overlay.Protocol, Silo.Id, overlay.HostOn, records, options, TimeProvider.System, Random.Shared)
        {
            IdleBeforeTicks = Silo.Options.IdleBeforeRebuild,
        };
        steps.Failed += error =>
        {
            var level = LevelOf(error);
            log.StepFailed(level, overlay.Info.Name, error);
        };
        steps.StepEnded += step =>
        {
            lastStep = step;
            var healing = step.Kind == StepKind.Heal ? steps.Healings.Last : null;
            Silo.OverlayMetrics.Stepped(overlay, new EndedStep(step, steps.LastStepTook, steps.Gauges, healing));
            if (healing is { NodesLost: var lost, Took.TotalMilliseconds: var took })
            {
                log.Healed(overlay.Info.Name, lost, (long)took, healing.NodesRejoined, healing.VerticesRehomed);
            }

            if (step.Census is { } reason)
            {
                log.CensusEnded(overlay.Info.Name, reason, step.Nodes, step.Messages);
            }
        };
        return steps;
    }

    /// <summary>A silo that is starting or stopping turns steps away, which is routine.</summary>
    private static LogLevel LevelOf(Exception error) => error switch
    {
        InvariantViolation => LogLevel.Error,
        OverlayException { Refusal: Refusal.Unavailable } => LogLevel.Debug,
        _ => LogLevel.Warning,
    };
}
