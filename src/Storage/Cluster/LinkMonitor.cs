using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Gets the cluster past a broken link. Orleans evicts neither of two silos that cannot reach each other while a third reaches both,
/// and every step and write that needs the two waits. So both ends look for such a link, and one of them leaves.
/// <para>
/// A link is broken when the other silo has sent no answer, however late, through several rounds in each of which a witness got one
/// from it. A dead or frozen silo answers no witness either, and stays Orleans' business. A call needs both directions, so both ends
/// see the same, and both apply <see cref="LinkReport.LeavesBefore"/>.
/// </para>
/// <para>
/// This is safe whatever it concludes, because a silo only ever stops itself, through Orleans' membership and after trying to drain.
/// </para>
/// </summary>
internal sealed class LinkMonitor(LocalSilo silo, SiloDrain drain, ResetMonitor resets, ILogger<LinkMonitor> log)
    : ILifecycleParticipant<ISiloLifecycle>
{
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    /// <summary>What must pass between the two ends cannot move, so a longer drain would only prolong the stall.</summary>
    private static readonly TimeSpan LongestDrain = TimeSpan.FromSeconds(5);

    private readonly ConcurrentDictionary<HostId, Silence> silences = new();

    private LinkReport Report => new(silo.Address, silo.IsDraining, silences.Values.Count(silence => silence.Witnessed > 0));

    public void Participate(ISiloLifecycle observer) => observer.WhileRunning(nameof(LinkMonitor), Run);

    public LinkReport ReportTo(SiloAddress asker) =>
        Report with { Resets = resets.CountTo(asker), MembershipVersion = silo.Cluster.CurrentSnapshot.Version.Value };

    /// <summary>Asks a silo directly, for this one or as another's witness.</summary>
    public Task<LinkReport> Ask(SiloAddress other) => silo.Grains.GateOn(other).Links(silo.Address);

    private async Task Run(CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(Period);
        while (await timer.WaitForNextTickAsync(cancellation))
        {
            var others = Array.FindAll(silo.Membership.Silos, other => other.Id != silo.Id);
            foreach (var gone in silences.Keys.Except(others.Select(other => other.Id)))
            {
                silences.TryRemove(gone, out _);
            }

            resets.ForgetAllBut(Array.ConvertAll(others, other => other.Address));
            var witnesses = Array.FindAll(others, other => !silences.ContainsKey(other.Id));
            foreach (var other in others)
            {
                if (silences.TryGetValue(other.Id, out var silence) && witnesses.Length > 0)
                {
                    AskWitness(witnesses[Random.Shared.Next(witnesses.Length)], other, silence).Ignore();
                }

                Ping(other).Ignore();
            }

            // The other end's news of its leaving cannot come over the link, and an application may read the table only once a minute.
            if (Report.BrokenLinks > 0)
            {
                silo.Cluster.Refresh(default, cancellation).AsTask().Ignore();
            }
        }
    }

    private async Task Ping(SiloCard other)
    {
        silences.TryAdd(other.Id, new Silence());
        var report = await Ask(other.Address);
        silences.TryRemove(other.Id, out _);
        resets.Heard(other, report.Resets);
    }

    private async Task AskWitness(SiloCard witness, SiloCard other, Silence silence)
    {
        // A late answer does not count: a silo that wakes from a pause gives many at once.
        var theirs = await silo.Grains.GateOn(witness.Address).LinksOf(other.Address).WaitAsync(Period);
        var isBroken = silence.Witness() * Period >= silo.Options.BrokenLinkTimeout && silences.GetValueOrDefault(other.Id) == silence;
        if (isBroken && Report.LeavesBefore(theirs))
        {
            var reason = $"{silo.Name} cannot reach {other.Name}, although {witness.Name} reaches both";
            if (drain.Fail(reason, LongestDrain))
            {
                log.Leaving(reason);
            }
        }
    }

    /// <summary>The time since a silo's last answer, as the number of rounds in which a witness reached it.</summary>
    private sealed class Silence
    {
        private int witnessed;

        public int Witnessed => Volatile.Read(ref witnessed);

        public int Witness() => Interlocked.Increment(ref witnessed);
    }
}
