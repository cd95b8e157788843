using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Grains;

internal interface ISequencerGrain : IGrainWithStringKey
{
    /// <summary>Takes charge, carries on or steps down, as the membership and the list of overlays now say.</summary>
    Task Follow();

    [ResponseTimeout("01:00:00")]
    Task Ready();

    /// <summary>Runs a census for a silo that is draining, and says whether it has left that silo with nothing.</summary>
    [ResponseTimeout("01:00:00")]
    Task<bool> Relieve(HostInfo leaver);

    [ResponseTimeout("01:00:00")]
    Task<OverlayStatus> Apply([Immutable] Change[] changes, bool resumes);

    Task<OverlayStatus> Status();

    [ResponseTimeout("01:00:00")]
    Task<ViewPart> View(bool thorough);

    Task<ViewPart> ViewPage(long ticket, int page);

    [ResponseTimeout("01:00:00")]
    Task<Member[]> Neighbors(string node);

    [ResponseTimeout("00:05:00")]
    Task<NodeId?[]> Find(string[] nodes);

    [ResponseTimeout("00:05:00")]
    Task<bool> Renew(string node);

    [ResponseTimeout("01:00:00")]
    Task<int> Broadcast(Broadcast broadcast);
}

/// <summary>Runs one overlay's steps, on the silo that the membership picks: the shell round an <see cref="OverlayDriver"/>.</summary>
[Reentrant]
internal sealed class SequencerGrain(LocalSilo silo, ILogger<SequencerGrain> log) : PinnedGrain(silo), ISequencerGrain
{
    private readonly OpenViews views = new();
    private OverlayDriver? driver;
    private LeaseKeeper? leases;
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
        if (overlay is null || !membership.IsSequencer(Silo.Id, overlay.Info.Name))
        {
            driver?.Resign();
            (driver, followed) = (null, null);
            if (overlay is null)
            {
                DeactivateOnIdle();
            }
        }
        else if (followed != membership)
        {
            followed = membership;
            (driver ??= NewDriver(overlay)).Lead(membership.Version, membership.Hosts);
        }

        return Task.CompletedTask;
    }

    public Task Ready() => Driver.Ready();

    public async Task<bool> Relieve(HostInfo leaver)
    {
        var steps = Driver;
        await steps.Census($"{leaver.Name} is stopping");
        return steps.Layout?.Hosts.Contains(leaver) == true;
    }

    public async Task<OverlayStatus> Apply(Change[] changes, bool resumes)
    {
        var steps = Driver;
        await steps.Apply(changes, resumes);
        leases!.Grant(changes.Where(change => change.Profile is not null).Select(change => steps.Roster.Find(change.Node)));
        return Describe(steps);
    }

    public Task<OverlayStatus> Status() => Task.FromResult(Describe(Driver));

    public async Task<ViewPart> View(bool thorough) => views.Open(await Driver.Pages(thorough));

    public Task<ViewPart> ViewPage(long ticket, int page) => Task.FromResult(views.Page(ticket, page));

    public async Task<Member[]> Neighbors(string node) =>
        await Driver.BetweenSteps(async () => Driver.Roster.Find(node) is { } identity
            ? await Overlay.Members((await Overlay.Members([identity.Id]))[0].State.Neighbors())
            : null)
        ?? throw Roster.Unknown(node);

    public async Task<bool> Renew(string node)
    {
        await Find([]);
        return leases!.Renew(node);
    }

    public async Task<int> Broadcast(Broadcast broadcast) =>
        (await Driver.AskBetweenSteps(broadcast.From, broadcast) ?? throw Roster.Unknown(broadcast.From)).Outcomes.Count;

    public async Task<NodeId?[]> Find(string[] nodes)
    {
        var steps = Driver;
        await (steps.Layout is null ? steps.Ready() : Task.CompletedTask);
        return Array.ConvertAll(nodes, node => steps.Roster.Find(node)?.Id);
    }

    private OverlayStatus Describe(OverlayDriver steps) => new(
        Overlay.Info,
        steps.Roster.Count,
        Repairing: steps.Layout is null,
        steps.IsRebuilding,
        steps.Totals,
        Silo.Name,
        steps.Gauges.ToDictionary(),
        [.. Silo.Membership.Silos.Select(member => new SiloShare(member.Id, member.Name, steps.Roster.CountOn(member.Id)))],
        lastStep,
        Stepping: steps.IsStepping);

    private OverlayDriver NewDriver(LocalOverlay overlay)
    {
        var custody = overlay.Protocol.HasKeySpace
            ? new KeyCustody(
                overlay.StoreOn, TimeProvider.System, brandNew: overlay.Info.Stage == OverlayStage.Founding, overlay.Info.Copies)
            : null;
        var steps = new OverlayDriver(overlay.Protocol, Silo.Id, overlay.HostOn, custody, TimeProvider.System, Random.Shared)
        {
            IdleBeforeTicks = Silo.Options.IdleBeforeRebuild,
        };
        leases = new LeaseKeeper(steps);
        steps.Failed += error => log.StepFailed(overlay.Info.Name, error.Message);
        steps.StepEnded += step =>
        {
            lastStep = step;
            Silo.Metrics.Stepped(overlay, new EndedStep(step, steps.LastStepTook, steps.Gauges));
            if (step.Census is { } reason)
            {
                log.CensusEnded(overlay.Info.Name, reason, step.Nodes, step.Messages);
            }
        };
        return steps;
    }
}
