using Orleans.Concurrency;

namespace OrleansOverlay.Silo;

[Alias("overlay.IWatchGrain")]
internal interface IWatchGrain : IGrainWithStringKey
{
    /// <summary>The status, and whichever of the history and the picture are newer than these editions.</summary>
    [Alias("Read")]
    Task<Bulletin> Read(long history, long picture);

    /// <summary>Adds another silo's copy of the history to this one's.</summary>
    [Alias("Keep")]
    Task Keep(Edition history);
}

[GenerateSerializer, Immutable, Alias("overlay.Bulletin")]
internal sealed record Bulletin(OverlayStatus? Status, Edition? History, Edition? Picture);

/// <summary>Lets every silo's browsers share the readings of the silo that runs an overlay's steps.</summary>
[Reentrant, GrainType("overlay.watch")]
internal sealed class WatchGrain(OverlaySilo silo, Surveyors surveyors, StatusGauges statuses, Histories histories)
    : PinnedGrain(silo), IWatchGrain
{
    private static readonly TimeSpan Lifetime = TimeSpan.FromMinutes(1);

    // It holds nothing, and a pinned grain is never collected.
    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        this.RegisterGrainTimer(Retire, Lifetime, Timeout.InfiniteTimeSpan);
        return Task.CompletedTask;
    }

    public async Task<Bulletin> Read(long history, long picture)
    {
        var surveyor = Silo.Membership.IsSequencer(Silo.Id, Overlay.Info.Name)
            ? surveyors[Overlay]
            : throw new OverlayException(Refusal.Unavailable, "the overlay's steps are moving to another silo");
        surveyor.NoteWatcher();
        var status = await statuses.Read(Overlay);
        return new Bulletin(status, Newer(surveyor.History.Edition, history), Newer(surveyor.Picture, picture));
    }

    public Task Keep(Edition history)
    {
        histories[Overlay.Info.Id].Merge(history);
        return Task.CompletedTask;
    }

    private static Edition? Newer(Edition? edition, long known) => edition?.Id == known ? null : edition;

    private Task Retire()
    {
        DeactivateOnIdle();
        return Task.CompletedTask;
    }
}
