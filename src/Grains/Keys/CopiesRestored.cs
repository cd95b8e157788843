namespace OrleansOverlay.Grains;

/// <summary>
/// A new silo is ready once every range has as many counted copies as the live silos allow, so that a rollout which waits for it
/// takes no other silo down too early. It then stays ready, whatever happens to the others.
/// </summary>
internal sealed class CopiesRestored(LocalSilo silo) : IReadinessCondition, ILifecycleParticipant<ISiloLifecycle>
{
    private static readonly TimeSpan Poll = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan Patience = TimeSpan.FromMilliseconds(800);

    private volatile bool wasMet;

    // It asks itself, or a silo that nobody probed until the next failure would then pass for a new one.
    public void Participate(ISiloLifecycle observer) => observer.WhileRunning(nameof(CopiesRestored), async stopping =>
    {
        while (await Obstacle(stopping) is not null)
        {
            await Task.Delay(Poll, stopping);
        }
    });

    public async ValueTask<string?> Obstacle(CancellationToken cancellation)
    {
        if (wasMet)
        {
            return null;
        }

        var overlays = silo.Catalog.Overlays.Where(overlay => overlay.Protocol.HasKeySpace);
        var obstacle = (await Task.WhenAll(overlays.Select(overlay => ObstacleIn(overlay, cancellation))))
            .FirstOrDefault(one => one is not null);
        wasMet |= obstacle is null;
        return obstacle;
    }

    private async Task<string?> ObstacleIn(LocalOverlay overlay, CancellationToken cancellation)
    {
        var live = silo.Membership.Hosts;
        var asked = Task.WhenAll(live.Select(host => Calls.Start(() => overlay.StoreOn(host).Status())));
        await asked.Within(Patience, TimeProvider.System, cancellation);
        return !asked.IsCompletedSuccessfully ? $"not every silo has said which copies of '{overlay.Info.Name}' it has"
            : StoreStatus.HasAllCopies(live, asked.Result) ? null
            : $"the copies of '{overlay.Info.Name}' are being restored, with {asked.Result.Sum(host => host.BytesToCopy):#,0} bytes to go";
    }
}
