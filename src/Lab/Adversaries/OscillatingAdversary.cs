namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// Grows until a rebuild starts, then shrinks until the next one starts, and so on, so that each rebuild meets
/// the churn it was not made for. A kind that never rebuilds is doubled and halved instead.
/// </summary>
internal sealed class OscillatingAdversary(IAttackTarget target, int seed) : Adversary(target, seed)
{
    private const int SmallestTurn = 4;

    private bool growing = true;
    private double lastCycle;

    protected override async ValueTask<bool> WantsToGrow()
    {
        var gauges = await Target.Gauges();
        var cycle = gauges.GetValueOrDefault("next_p") is > 0 and var next ? next : gauges.GetValueOrDefault("p");
        if (cycle == 0)
        {
            var floor = Math.Max(SmallestTurn, StartingSize);
            growing = growing ? Target.Count < 2L * floor : Target.Count <= floor;
        }
        else if (lastCycle != 0 && cycle != lastCycle)
        {
            growing = cycle < lastCycle;
        }

        lastCycle = cycle;
        return growing |= Target.Count <= 1;
    }
}
