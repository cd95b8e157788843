namespace OrleansOverlay.Lab.Adversaries;

/// <summary>Joins through random contacts, and has random nodes leave or crash.</summary>
internal sealed class RandomAdversary(IAttackTarget target, int seed, double joinShare) : Adversary(target, seed)
{
    protected override bool EndsWhenEmpty => joinShare == 0;

    protected override ValueTask<bool> WantsToGrow() => new(Random.NextDouble() < joinShare);
}

/// <summary>Sends every join through one contact, which is the last node that it would remove.</summary>
internal sealed class HubAdversary(IAttackTarget target, int seed) : Adversary(target, seed)
{
    private string? hub;

    private string Hub => hub = hub is not null && Target.Contains(hub) ? hub : AnyNode();

    protected override ValueTask<bool> WantsToGrow() => new(true);

    protected override ValueTask<Change[]> Joins(int most) => new([Joiner(Hub)]);

    protected override ValueTask<Change[]> Departures(int most)
    {
        var index = Random.Next(Target.Count);
        return new([LeaveOrCrash(Target[index] == Hub ? Target[(index + 1) % Target.Count] : Target[index])]);
    }
}

/// <summary>Joins or removes up to a third of the overlay at once, between half and twice its starting size.</summary>
internal sealed class MassAdversary(IAttackTarget target, int seed) : Adversary(target, seed)
{
    private const int SmallestScale = 12;

    private int Scale => Math.Max(SmallestScale, StartingSize);

    protected override ValueTask<bool> WantsToGrow() =>
        new(Target.Count <= Scale / 2 || (Target.Count < 2L * Scale && Random.Next(2) == 0));

    protected override ValueTask<Change[]> Joins(int most) => new([.. Enumerable.Range(0, BatchSize(most)).Select(_ => Joiner())]);

    protected override ValueTask<Change[]> Departures(int most)
    {
        var (size, kind) = (BatchSize(Math.Min(most, Target.Count)), Random.Next(4) == 0 ? ChangeKind.Leave : ChangeKind.Crash);
        var indexes = Enumerable.Range(0, Target.Count).ToArray();
        Random.Shuffle(indexes);
        return new([.. indexes.Take(size).Select(index => new Change(kind, Target[index]))]);
    }

    private int BatchSize(int most) => Math.Min(most, Random.Next(2, Math.Max(2, Target.Count / 3) + 1));
}
