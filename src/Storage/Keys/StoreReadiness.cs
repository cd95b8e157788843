namespace OrleansOverlay.Grains;

/// <summary>
/// A new silo is ready once every partition has as many in-sync copies as the live silos allow, so that a rollout which waits for it
/// takes no other silo down too early. It then stays ready, whatever happens to the others, for as long as the store runs.
/// </summary>
internal sealed class StoreReadiness(LocalSilo silo, LocalStore store) : IReadinessCondition
{
    private volatile bool wasMet;

    /// <summary>Which keys have fewer copies than are wanted, in one line; null if none has.</summary>
    public string? Shortage => store.Table is { } table
        && Array.Find(table.Spaces, space =>
            space.Info.Kind != SpaceKind.Records && Health.FewestCopies(table, space) < space.Copies) is { } thin
            ? $"'{thin.Info.Name}' has {Health.FewestCopies(table, thin)} of its {thin.Copies} copies"
            : null;

    /// <summary>It asks itself, or a silo that nobody probed until the next failure would then pass for a new one.</summary>
    public void Watch() => store.Changed += () => Obstacle();

    public ValueTask<string?> Obstacle(CancellationToken cancellation) => new(Obstacle());

    private string? Obstacle()
    {
        if (wasMet || !store.IsRunning)
        {
            return store.IsRunning ? null : store.Obstacle ?? $"{silo.Name} is starting";
        }

        var table = store.Table!;
        var obstacle = store.Obstacle
            ?? (table.SeatOf(silo.Id) is null || !Health.IsCurrent(table, silo.View.ForStore.View)
                ? "the store is taking in a change of its silos"
                : Health.Restoring(table) is { } space ? $"the copies of '{space.Info.Name}' are being restored"
                : null);
        wasMet |= obstacle is null;
        return obstacle;
    }
}
