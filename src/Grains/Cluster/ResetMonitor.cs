using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Keeps steps from waiting on a connection that was reset. A step's calls to other silos may rightly take minutes, so no time-out would
/// do. The two ends of a link add up their counts of resets, and when the sum has grown, a step under way is undone and run again.
/// A sum comes with an answer, so a silo that died is never mistaken for a reset. It is thread-safe.
/// </summary>
internal sealed class ResetMonitor(LocalSilo silo, ConnectionResets resets, ILogger<ResetMonitor> log)
{
    private readonly ConcurrentDictionary<SiloAddress, int> sums = new();

    public int CountTo(SiloAddress other) => resets.CountTo(other);

    /// <param name="theirs">The other silo's count of its connections to this one.</param>
    public void Heard(SiloCard other, int theirs)
    {
        var sum = theirs + resets.CountTo(other.Address);
        if (sums.GetOrAdd(other.Address, sum) is var before && sum > before && sums.TryUpdate(other.Address, sum, before))
        {
            log.ConnectionReset(other.Name);
            foreach (var overlay in silo.Catalog.Overlays.Where(overlay => silo.Membership.IsSequencer(silo.Id, overlay.Info.Name)))
            {
                overlay.Sequencer.Interrupt().Ignore();
            }
        }
    }

    public void ForgetAllBut(SiloAddress[] silos)
    {
        resets.ForgetAllBut(silos);
        foreach (var gone in sums.Keys.Except(silos))
        {
            sums.TryRemove(gone, out _);
        }
    }
}
