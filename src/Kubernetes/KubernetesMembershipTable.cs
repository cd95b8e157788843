using Microsoft.Extensions.Options;
using Orleans.Configuration;

namespace OrleansOverlay.Kubernetes;

/// <summary>
/// Orleans' membership table in one ConfigMap. A read is of the whole object, and so of one instant.
/// </summary>
/// <remarks>
/// Every write or removal of a row replaces the table's ETag, in a patch that first tests the old one. So of the
/// writers that read one version, at most one succeeds. A heartbeat has a key of its own and tests nothing: however
/// many silos send them, they neither fail nor make another write fail.
/// </remarks>
internal sealed class KubernetesMembershipTable : IMembershipTable, IDisposable
{
    private const int MaxTries = 16;

    private readonly ClusterOptions cluster;
    private readonly ConfigMap map;

    public KubernetesMembershipTable(IOptions<KubernetesClusteringOptions> options, IOptions<ClusterOptions> cluster)
    {
        this.cluster = cluster.Value;
        var where = options.Value;
        map = new ConfigMap(where.ConfigMap ?? DefaultName(cluster.Value), where.Namespace, where.KubeConfig);
    }

    public async Task InitializeMembershipTableAsync(bool tryInitTableVersion, CancellationToken cancellationToken)
    {
        for (var tries = 0; tries < MaxTries; tries++)
        {
            var found = await map.Read(cancellationToken);
            if (Own(new StoredTable(found?.Data)).Exists || !tryInitTableVersion)
            {
                return;
            }

            // Of the silos that start together one wins, and the others find its table in their next read.
            await (found is null
                ? map.Create(StoredTable.Empty(cluster), cancellationToken)
                : map.Merge(StoredTable.Empty(cluster), ifUnchangedSince: found, cancellationToken));
        }

        throw new OrleansException($"the membership table cannot be made, because {map} keeps changing");
    }

    public async Task<MembershipTableData> ReadAllAsync(CancellationToken cancellationToken)
    {
        var table = await Read(cancellationToken);
        return Describe(table.Entries, table.Version);
    }

    public async Task<MembershipTableData> ReadRowAsync(SiloAddress key, CancellationToken cancellationToken)
    {
        var table = await Read(cancellationToken);
        return Describe(table.Entries.Where(entry => entry.SiloAddress.Equals(key)), table.Version);
    }

    public Task<bool> InsertRowAsync(
        MembershipEntry entry, TableVersion tableVersion, CancellationToken cancellationToken) =>
        Write(entry, tableVersion, mustExist: false, cancellationToken);

    /// <param name="etag">Passed over, as Orleans allows: no row changes while the table's ETag stays.</param>
    public Task<bool> UpdateRowAsync(
        MembershipEntry entry, string etag, TableVersion tableVersion, CancellationToken cancellationToken) =>
        Write(entry, tableVersion, mustExist: true, cancellationToken);

    public Task UpdateIAmAliveAsync(MembershipEntry entry, CancellationToken cancellationToken)
    {
        Dictionary<string, string> heartbeat = new()
        {
            [StoredTable.HeartbeatKey(entry.SiloAddress)] = StoredTable.HeartbeatOf(entry),
        };
        return map.Merge(heartbeat, ifUnchangedSince: null, cancellationToken);
    }

    public async Task CleanupDefunctSiloEntriesAsync(DateTimeOffset beforeDate, CancellationToken cancellationToken)
    {
        for (var tries = 0; tries < MaxTries; tries++)
        {
            var table = await Read(cancellationToken);
            var defunct = table.Entries
                .Where(entry => entry.Status == SiloStatus.Dead && LastNewsOf(entry) < beforeDate.UtcDateTime)
                .Select(entry => entry.SiloAddress);
            var keys = defunct.SelectMany(silo => (string[])[StoredTable.RowKey(silo), StoredTable.HeartbeatKey(silo)])
                .Where(table.Data.ContainsKey).Concat(table.StrayHeartbeats).ToList();
            if (!table.Exists || keys.Count == 0 || await Change(table, StoredTable.Removing(keys), cancellationToken))
            {
                return;
            }
        }

        throw new OrleansException($"the dead silos cannot be cleaned up, because {map} keeps changing");
    }

    public async Task DeleteMembershipTableEntriesAsync(string clusterId, CancellationToken cancellationToken)
    {
        if (clusterId != cluster.ClusterId)
        {
            throw new ArgumentException($"this is the table of '{cluster.ClusterId}'", nameof(clusterId));
        }

        if ((await Read(cancellationToken)).Exists)
        {
            await map.Merge(data: null, ifUnchangedSince: null, cancellationToken);
        }
    }

    public void Dispose() => map.Dispose();

    Task IMembershipTable.InitializeMembershipTable(bool tryInitTableVersion) =>
        InitializeMembershipTableAsync(tryInitTableVersion, CancellationToken.None);

    Task<MembershipTableData> IMembershipTable.ReadAll() => ReadAllAsync(CancellationToken.None);

    Task<MembershipTableData> IMembershipTable.ReadRow(SiloAddress key) => ReadRowAsync(key, CancellationToken.None);

    Task<bool> IMembershipTable.InsertRow(MembershipEntry entry, TableVersion tableVersion) =>
        InsertRowAsync(entry, tableVersion, CancellationToken.None);

    Task<bool> IMembershipTable.UpdateRow(MembershipEntry entry, string etag, TableVersion tableVersion) =>
        UpdateRowAsync(entry, etag, tableVersion, CancellationToken.None);

    Task IMembershipTable.UpdateIAmAlive(MembershipEntry entry) => UpdateIAmAliveAsync(entry, CancellationToken.None);

    Task IMembershipTable.CleanupDefunctSiloEntries(DateTimeOffset beforeDate) =>
        CleanupDefunctSiloEntriesAsync(beforeDate, CancellationToken.None);

    Task IMembershipTable.DeleteMembershipTableEntries(string clusterId) =>
        DeleteMembershipTableEntriesAsync(clusterId, CancellationToken.None);

    private static string DefaultName(ClusterOptions cluster)
    {
        var letters = $"orleans-{cluster.ServiceId}-{cluster.ClusterId}"
            .Select(letter => char.IsAsciiLetterOrDigit(letter) ? char.ToLowerInvariant(letter) : '-');
        return string.Concat(letters).TrimEnd('-');
    }

    private static DateTime LastNewsOf(MembershipEntry entry) =>
        (entry.SuspectTimes ?? []).Select(vote => vote.Item2).Append(entry.StartTime).Append(entry.IAmAliveTime).Max();

    private static MembershipTableData Describe(IEnumerable<MembershipEntry> entries, TableVersion version) =>
        new([.. entries.Select(entry => Tuple.Create(entry, version.VersionEtag))], version);

    private async Task<bool> Write(
        MembershipEntry entry, TableVersion next, bool mustExist, CancellationToken cancellation)
    {
        var table = await Read(cancellation);
        var isCurrent = table.Exists && next.VersionEtag == table.Version.VersionEtag;
        if (!isCurrent || table.Data.ContainsKey(StoredTable.RowKey(entry.SiloAddress)) != mustExist)
        {
            return false;
        }

        return await Change(table, StoredTable.Writing(entry, next.Version), cancellation);
    }

    private Task<bool> Change(StoredTable read, Dictionary<string, string?> changes, CancellationToken cancellation) =>
        map.CompareAndSet(StoredTable.ETagKey, read.Version.VersionEtag, changes, cancellation);

    private async Task<StoredTable> Read(CancellationToken cancellation) =>
        Own(new StoredTable((await map.Read(cancellation))?.Data));

    private StoredTable Own(StoredTable table)
    {
        var owner = table.Exists ? table.Owner : cluster;
        if (owner.ServiceId != cluster.ServiceId || owner.ClusterId != cluster.ClusterId)
        {
            throw new OrleansConfigurationException(
                $"{map} is the table of ServiceId '{owner.ServiceId}' and ClusterId '{owner.ClusterId}', not of "
                + $"'{cluster.ServiceId}' and '{cluster.ClusterId}'; give each cluster a ConfigMap of its own");
        }

        return table;
    }
}
