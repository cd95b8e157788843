using System.Diagnostics;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Writes a lost membership table back from this silo's memory, as when Redis has restarted empty or from an old
/// snapshot.
/// <para>
/// Invariant: no silo takes up a table that lacks a change which it has seen. So only a silo that knows the latest
/// version writes, and it ends one version higher. A table moves one version with each write, and the silos pass over
/// the versions on the way because they have seen a later one. Each write names the version that it follows, and only
/// ever moves a row towards its death, so several silos may restore at once.
/// </para>
/// </summary>
internal sealed partial class TableRestorer(LocalSilo silo, IMembershipTable table, ILogger<TableRestorer> log)
{
    /// <summary>
    /// A silent silo may know a later version. If it lives and reaches the table, it restores that within this time.
    /// </summary>
    private static readonly TimeSpan WaitForSilent = TimeSpan.FromSeconds(10);

    /// <summary>
    /// Silos that have run in the table for this long are a cluster with data of its own, and keep the table.
    /// </summary>
    private static readonly TimeSpan Established = TimeSpan.FromMinutes(2);

    private static readonly TimeSpan LongestAnswer = TimeSpan.FromSeconds(1);

    private long? lostSince;

    /// <summary>The table is whole or out of reach, so the wait for silent silos has not begun.</summary>
    public void StartOver() => lostSince = null;

    /// <param name="known">Who is alive and who is dead.</param>
    /// <param name="rows">The rest of their rows, which may be a little older.</param>
    /// <param name="found">What stands in the table's place, if anything.</param>
    /// <returns>False if it is too early, or not for this silo to do.</returns>
    public async Task<bool> Restore(
        ClusterMembershipSnapshot known, IReadOnlyList<MembershipEntry> rows, MembershipTableData? found,
        CancellationToken cancellation)
    {
        lostSince ??= Stopwatch.GetTimestamp();
        var isTaken = found?.Members.Any(row => IsStranger(row.Item1, known) && IsEstablished(row.Item1)) == true;
        if (isTaken || !await KnowsLatest(known.Version.Value, lostSince.Value))
        {
            return false;
        }

        if (found is null or { Version.Version: 0 })
        {
            await table.InitializeMembershipTableAsync(tryInitTableVersion: true, cancellation);
        }

        var wanted = known.Members.Values.OrderBy(member => member.Status).Select(member => RowOf(member, rows))
            .ToList();

        // A write fails when another has moved the version on, so each try is a version.
        for (var tries = known.Version.Value + (2 * wanted.Count) + (found?.Members.Count ?? 0); tries >= 0; tries--)
        {
            var now = await table.ReadAllAsync(cancellation);
            if (NextWrite(now, known, wanted) is not { } row)
            {
                LogRestored(log, known.Version.Value);
                return true;
            }

            await (now.TryGet(row.SiloAddress) is (_, var etag)
                ? table.UpdateRowAsync(row, etag, now.Version.Next(), cancellation)
                : table.InsertRowAsync(row, now.Version.Next(), cancellation));
        }

        return false;
    }

    [LoggerMessage(
        LogLevel.Warning, "The membership table was written back, as the silos knew it at version {Version}")]
    private static partial void LogRestored(ILogger log, long version);

    private static bool IsEstablished(MembershipEntry row) =>
        row.IAmAliveTime - row.StartTime > Established && DateTime.UtcNow - row.IAmAliveTime < Established;

    private static MembershipEntry RowOf(ClusterMember member, IReadOnlyList<MembershipEntry> rows)
    {
        var last = rows.FirstOrDefault(row => row.SiloAddress.Equals(member.SiloAddress));
        return new MembershipEntry
        {
            SiloAddress = member.SiloAddress,
            SiloName = member.Name,
            Status = member.Status,
            HostName = last?.HostName ?? "",
            ProxyPort = last?.ProxyPort ?? 0,
            RoleName = last?.RoleName,
            UpdateZone = last?.UpdateZone ?? 0,
            FaultZone = last?.FaultZone ?? 0,
            SuspectTimes = last?.SuspectTimes ?? [],
            StartTime = last?.StartTime ?? DateTime.UtcNow,
            IAmAliveTime = member.Status == SiloStatus.Dead && last is not null ? last.IAmAliveTime : DateTime.UtcNow,
        };
    }

    /// <summary>A silo that found the table empty, and took itself for a new cluster.</summary>
    private static bool IsStranger(MembershipEntry row, ClusterMembershipSnapshot known) =>
        row.Status != SiloStatus.Dead && !known.Members.ContainsKey(row.SiloAddress);

    private async Task<bool> KnowsLatest(long version, long since)
    {
        var theirs = await Task.WhenAll(silo.Membership.Silos.Where(other => other.Id != silo.Id).Select(VersionOn));
        var hasHeardEnough = !theirs.Contains(null) || Stopwatch.GetElapsedTime(since) > WaitForSilent;
        return hasHeardEnough && !theirs.Any(other => other > version);
    }

    private async Task<long?> VersionOn(SiloCard other)
    {
        try
        {
            var report = await silo.Grains.GateOn(other.Address).Links(silo.Address).WaitAsync(LongestAnswer);
            return report.MembershipVersion;
        }
        catch (Exception error) when (error is OrleansException or TimeoutException)
        {
            return null;
        }
    }

    /// <returns>Null when the table is restored.</returns>
    private MembershipEntry? NextWrite(
        MembershipTableData now, ClusterMembershipSnapshot known, List<MembershipEntry> wanted)
    {
        // Strangers go first, so that none of them acts on half a table. Declared dead, they exit and join again.
        var isBehind = now.Version.Version <= known.Version.Value;
        var stranger = now.Members.Select(row => row.Item1).FirstOrDefault(row => IsStranger(row, known));
        if (isBehind && stranger is not null)
        {
            stranger.Status = SiloStatus.Dead;
            stranger.AddSuspector(silo.Address, DateTime.UtcNow);
            return stranger;
        }

        // Once the table is ahead, Orleans may clear the dead away, and they must not come back.
        var lacking = wanted.Find(row => now.TryGet(row.SiloAddress) is var (written, _)
            ? written.Status < row.Status
            : isBehind || row.Status != SiloStatus.Dead);

        // Writing a row as it stands moves the version on.
        return lacking ?? (isBehind ? now.TryGet(silo.Address)!.Item1 : null);
    }
}
