namespace OrleansOverlay.Grains;

/// <summary>Something that must hold before a silo that has started counts as ready.</summary>
internal interface IReadinessCondition
{
    /// <returns>What the silo still waits for, in one line; null if nothing.</returns>
    ValueTask<string?> Obstacle(CancellationToken cancellation);
}

/// <summary>Whether traffic may be sent to this silo, and a rolling restart may go on to the next.</summary>
internal sealed class Readiness(LocalSilo silo, IEnumerable<IReadinessCondition> conditions)
{
    /// <returns>Why the silo is not ready; null if it is.</returns>
    public async ValueTask<string?> Obstacle(CancellationToken cancellation)
    {
        try
        {
            silo.CheckServing();
            if (silo.IsDraining)
            {
                return $"{silo.Name} is stopping";
            }

            foreach (var condition in conditions)
            {
                if (await condition.Obstacle(cancellation) is { } obstacle)
                {
                    return obstacle;
                }
            }

            return null;
        }
        catch (OverlayException refusal)
        {
            return refusal.Message;
        }
    }
}
