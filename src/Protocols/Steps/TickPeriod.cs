namespace OrleansOverlay.Protocols;

/// <summary>How often every node gets a <see cref="Tick"/>, in a kind that has periodic work.</summary>
/// <param name="OnSilos">The pause from the end of one tick to the start of the next.</param>
/// <param name="PercentChanged">
/// The simulator has no clock, so there a tick is due once this share of the nodes has joined or departed.
/// </param>
internal sealed record TickPeriod(TimeSpan OnSilos, int PercentChanged)
{
    public bool IsDue(long changes, int nodes) => changes * 100 >= (long)nodes * PercentChanged;
}
