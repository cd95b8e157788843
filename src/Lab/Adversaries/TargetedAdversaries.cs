namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// Crashes a chosen node on each step. Once half of the overlay is gone it replaces each one, so that the attack can go on.
/// </summary>
internal abstract class TargetedAdversary(IAttackTarget target, int seed) : Adversary(target, seed)
{
    private const int SmallestAttacked = 3;

    protected sealed override ValueTask<bool> WantsToGrow() => new(Target.Count <= StartingSize / 2 || Target.Count < SmallestAttacked);

    protected sealed override async ValueTask<Change[]> Departures(int most) =>
        [Change.Crash(Victim(await Target.View())?.Name ?? AnyNode())];

    protected abstract Member? Victim(OverlayView view);
}

/// <summary>
/// Crashes the node that the coordinator runs beside. Where there is none it takes the owner of the first key, or the
/// oldest node.
/// </summary>
internal sealed class CoordinatorAdversary(IAttackTarget target, int seed) : TargetedAdversary(target, seed)
{
    protected override Member? Victim(OverlayView view) =>
        view.Coordinators.SelectMany(coordinator => view.Nodes.Where(node => node.Id == coordinator.Id.Coordinator))
            .Concat(view.Nodes.Where(node => node.State.Ranges().Any(range => range.Contains(Position.First))))
            .Concat(view.Nodes)
            .FirstOrDefault();
}

/// <summary>Crashes the node with the most neighbours.</summary>
internal sealed class DegreeAdversary(IAttackTarget target, int seed) : TargetedAdversary(target, seed)
{
    protected override Member? Victim(OverlayView view) => view.Nodes.MaxBy(node => node.State.Neighbors().Count);
}
