namespace OrleansOverlay.Grains;

/// <summary>The two moments at which a silo waits for its store: an overlay's founding, and its own drain.</summary>
internal static class StoreLifecycle
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LongestFounding = TimeSpan.FromSeconds(20);

    /// <summary>
    /// Gives a new overlay its empty key space. Once it is live, a range with no copy has been lost, and this does nothing.
    /// </summary>
    public static async Task FoundKeys(this LocalOverlay overlay)
    {
        var started = TimeProvider.System.GetTimestamp();
        while (overlay is { Protocol.HasKeySpace: true, Info.Stage: OverlayStage.Founding } && !await overlay.Store.Found())
        {
            if (TimeProvider.System.GetElapsedTime(started) > LongestFounding)
            {
                throw new OverlayException(Refusal.Unavailable, $"not every silo answers, so '{overlay.Info.Name}' cannot be set up yet");
            }
        }
    }

    /// <summary>Returns once this silo, which is draining, has given every copy away, or every other silo is draining too.</summary>
    public static async Task DrainKeys(this LocalOverlay overlay, CancellationToken cancellation)
    {
        while (overlay.Protocol.HasKeySpace && !await overlay.Store.Drain().WaitAsync(cancellation))
        {
            await Task.Delay(Poll, cancellation);
        }
    }
}
