using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace OrleansOverlay.Grains;

/// <summary>
/// The silos that an operator is missing: declared dead by others, and neither back under their name nor replaced by a
/// silo with a new one. It is read from the membership table, so every silo says the same, also one that has only just
/// joined.
/// </summary>
internal sealed class DownSilos(TableGuard guard, IOptions<ClusterMembershipOptions> membership)
{
    /// <summary>After this long the cluster is taken to be as small as it is meant to be.</summary>
    private static readonly TimeSpan Remembered = TimeSpan.FromDays(1);

    public string[] Names => Among(guard.Rows, membership.Value.IAmAliveTablePublishTimeout, DateTime.UtcNow);

    public static string[] Among(IEnumerable<MembershipEntry> rows, TimeSpan heartbeat, DateTime now)
    {
        var silos = rows.Where(row => row.Status != SiloStatus.Joining).GroupBy(row => row.SiloName).ToList();
        var arrivals = silos.Select(lives => lives.Min(life => life.StartTime)).Order().ToList();
        var deaths = silos
            .Where(lives => lives.All(life => life.Status == SiloStatus.Dead))
            .Select(lives => lives.MaxBy(life => life.StartTime)!)
            .Where(WasEvicted)
            .Select(last => (Name: last.SiloName, At: DiedBy(last, heartbeat)));

        List<string> down = [];
        foreach (var death in deaths.OrderBy(death => death.At))
        {
            var replacement = arrivals.FindIndex(arrival => arrival > death.At);
            if (replacement >= 0)
            {
                arrivals.RemoveAt(replacement);
            }
            else if (now - death.At < Remembered)
            {
                down.Add(death.Name);
            }
        }

        return [.. down];
    }

    // A silo that stops by itself casts the last vote on its own death.
    private static bool WasEvicted(MembershipEntry row) =>
        row.SuspectTimes is [_, ..] votes && !votes.Exists(vote => vote.Item1.Equals(row.SiloAddress));

    // After a full stop it is the replacements that declare the deaths, so the votes alone would be too late.
    private static DateTime DiedBy(MembershipEntry row, TimeSpan heartbeat) =>
        row.SuspectTimes!.Select(vote => vote.Item2).Append(row.IAmAliveTime + heartbeat).Min();
}
