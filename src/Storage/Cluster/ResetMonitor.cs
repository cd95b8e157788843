using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Notices that a connection between this silo and another was reset, for the sake of calls that may rightly take minutes and so have
/// no time-out. The two ends of a link add up their counts of resets, and a sum that has grown is a reset.
/// A sum comes with an answer, so a silo that died is never mistaken for a reset. It is thread-safe.
/// </summary>
internal sealed class ResetMonitor(ConnectionResets resets, ILogger<ResetMonitor> log)
{
    private readonly ConcurrentDictionary<SiloAddress, int> sums = new();

    /// <summary>A handler must neither block nor throw.</summary>
    public event Action? Reset;

    public int CountTo(SiloAddress other) => resets.CountTo(other);

    /// <param name="theirs">The other silo's count of its connections to this one.</param>
    public void Heard(SiloCard other, int theirs)
    {
        var sum = theirs + resets.CountTo(other.Address);
        if (sums.GetOrAdd(other.Address, sum) is var before && sum > before && sums.TryUpdate(other.Address, sum, before))
        {
            log.ConnectionReset(other.Name);
            Reset?.Invoke();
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
