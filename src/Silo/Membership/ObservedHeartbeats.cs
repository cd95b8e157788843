using System.Diagnostics;

namespace OrleansOverlay.Silo;

/// <summary>
/// A membership table whose heartbeats are dated by when this silo saw them change.
/// <para>
/// Orleans needs two votes to evict a silo, but only one if most heartbeats are stale, and it judges that by comparing
/// the writer's clock with the reader's. A slow clock then looks like a death, and a clock that steps back makes the
/// dead look alive. Here a heartbeat is stale only when this silo has watched it stand still, in monotonic time, while
/// the table answered. The table itself keeps what each silo wrote. It is thread-safe.
/// </para>
/// </summary>
internal sealed class ObservedHeartbeats(IMembershipTable table, SiloAddress self) : IMembershipTable
{
    /// <summary>At first sight there is only the writer's clock to go by, and it is given this much slack.</summary>
    public static readonly TimeSpan MaxSkew = TimeSpan.FromMinutes(1);

    private readonly Lock gate = new();
    private readonly Dictionary<SiloAddress, Beat> beats = [];
    private long? lastFailure;

    public async Task<MembershipTableData> ReadAllAsync(CancellationToken cancellationToken = default)
    {
        var began = Stopwatch.GetTimestamp();
        try
        {
            return Observed(await table.ReadAllAsync(cancellationToken), began);
        }
        catch
        {
            lock (gate)
            {
                lastFailure = Stopwatch.GetTimestamp();
            }

            throw;
        }
    }

    public async Task UpdateIAmAliveAsync(MembershipEntry entry, CancellationToken cancellationToken = default)
    {
        // After failures Orleans waits up to a minute for the next heartbeat, which would look like a death once the
        // table is back.
        await table.UpdateIAmAliveAsync(entry, cancellationToken)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public Task<bool> UpdateRowAsync(
        MembershipEntry entry, string etag, TableVersion tableVersion, CancellationToken cancellationToken = default) =>
        table.UpdateRowAsync(AsWritten(entry), etag, tableVersion, cancellationToken);

    public Task<bool> InsertRowAsync(
        MembershipEntry entry, TableVersion tableVersion, CancellationToken cancellationToken = default) =>
        table.InsertRowAsync(entry, tableVersion, cancellationToken);

    public Task<MembershipTableData> ReadRowAsync(SiloAddress key, CancellationToken cancellationToken = default) =>
        table.ReadRowAsync(key, cancellationToken);

    public Task InitializeMembershipTableAsync(
        bool tryInitTableVersion, CancellationToken cancellationToken = default) =>
        table.InitializeMembershipTableAsync(tryInitTableVersion, cancellationToken);

    public Task DeleteMembershipTableEntriesAsync(string clusterId, CancellationToken cancellationToken = default) =>
        table.DeleteMembershipTableEntriesAsync(clusterId, cancellationToken);

    public Task CleanupDefunctSiloEntriesAsync(
        DateTimeOffset beforeDate, CancellationToken cancellationToken = default) =>
        table.CleanupDefunctSiloEntriesAsync(beforeDate, cancellationToken);

    // Orleans no longer calls these, but its interface still asks for them.
    Task<MembershipTableData> IMembershipTable.ReadAll() => ReadAllAsync();

    Task IMembershipTable.UpdateIAmAlive(MembershipEntry entry) => UpdateIAmAliveAsync(entry);

    Task<bool> IMembershipTable.UpdateRow(MembershipEntry entry, string etag, TableVersion tableVersion) =>
        UpdateRowAsync(entry, etag, tableVersion);

    Task<bool> IMembershipTable.InsertRow(MembershipEntry entry, TableVersion tableVersion) =>
        InsertRowAsync(entry, tableVersion);

    Task<MembershipTableData> IMembershipTable.ReadRow(SiloAddress key) => ReadRowAsync(key);

    Task IMembershipTable.InitializeMembershipTable(bool tryInitTableVersion) =>
        InitializeMembershipTableAsync(tryInitTableVersion);

    Task IMembershipTable.DeleteMembershipTableEntries(string clusterId) =>
        DeleteMembershipTableEntriesAsync(clusterId);

    Task IMembershipTable.CleanupDefunctSiloEntries(DateTimeOffset beforeDate) =>
        CleanupDefunctSiloEntriesAsync(beforeDate);

    /// <param name="began">
    /// When the read was sent. Its answer may have waited through a pause, and says nothing of that time.
    /// </param>
    private MembershipTableData Observed(MembershipTableData read, long began)
    {
        lock (gate)
        {
            var now = DateTime.UtcNow;
            var watched = lastFailure is { } failure ? Stopwatch.GetElapsedTime(failure, began) : TimeSpan.MaxValue;
            foreach (var (row, _) in read.Members.Where(row => !row.Item1.SiloAddress.Equals(self)))
            {
                if (row.Status == SiloStatus.Dead)
                {
                    beats.Remove(row.SiloAddress);
                    continue;
                }

                var beat = Note(row, now);
                var age = beat.AgeThen + Stopwatch.GetElapsedTime(beat.Seen, began);
                row.IAmAliveTime = now - (age < watched ? age : watched);

                // Orleans counts a start as a heartbeat.
                row.StartTime = row.StartTime < row.IAmAliveTime ? row.StartTime : row.IAmAliveTime;
            }
        }

        return read;
    }

    private Beat Note(MembershipEntry row, DateTime now)
    {
        var last = beats.GetValueOrDefault(row.SiloAddress);
        if (last?.Written == row.IAmAliveTime)
        {
            return last;
        }

        var beyondSkew = now - row.IAmAliveTime - MaxSkew;
        var age = last is null && beyondSkew > TimeSpan.Zero ? beyondSkew : TimeSpan.Zero;
        return beats[row.SiloAddress] = new Beat(row.IAmAliveTime, row.StartTime, Stopwatch.GetTimestamp(), age);
    }

    /// <summary>A vote writes the suspect's whole row back, and must not pass for its heartbeat.</summary>
    private MembershipEntry AsWritten(MembershipEntry row)
    {
        lock (gate)
        {
            if (beats.TryGetValue(row.SiloAddress, out var beat))
            {
                (row.IAmAliveTime, row.StartTime) = (beat.Written, beat.Started);
            }
        }

        return row;
    }

    /// <param name="Seen">When this silo first read it.</param>
    private sealed record Beat(DateTime Written, DateTime Started, long Seen, TimeSpan AgeThen);
}
