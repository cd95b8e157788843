using System.Globalization;
using System.Text.Json;
using System.Text.Json.Serialization;
using Orleans.Configuration;

namespace OrleansOverlay.Kubernetes;

/// <summary>
/// A membership table as the keys of a ConfigMap, which <c>kubectl get -o yaml</c> shows as text. Each silo has one key
/// for its row and one for its heartbeat.
/// </summary>
internal sealed class StoredTable(IDictionary<string, string>? data)
{
    public const string ETagKey = "etag";

    private const string ServiceKey = "serviceId";
    private const string ClusterKey = "clusterId";
    private const string VersionKey = "version";
    private const string RowPrefix = "silo.";
    private const string HeartbeatPrefix = "alive.";

    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web)
    {
        Converters = { new JsonStringEnumConverter() },
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingDefault,
    };

    public IReadOnlyDictionary<string, string> Data { get; } = (data ?? new Dictionary<string, string>()).AsReadOnly();

    public bool Exists => Data.ContainsKey(ETagKey);

    public ClusterOptions Owner => new() { ServiceId = Data[ServiceKey], ClusterId = Data[ClusterKey] };

    /// <summary>
    /// A table that is gone reads as an empty one, by which a silo can tell that it has lost its place.
    /// </summary>
    public TableVersion Version =>
        Exists ? new(int.Parse(Data[VersionKey], CultureInfo.InvariantCulture), Data[ETagKey]) : new(0, "");

    public IEnumerable<MembershipEntry> Entries =>
        Data.Where(pair => Exists && pair.Key.StartsWith(RowPrefix, StringComparison.Ordinal))
            .Select(pair => EntryIn(pair.Value));

    /// <summary>The heartbeats of silos whose rows had been cleaned up before they wrote.</summary>
    public IEnumerable<string> StrayHeartbeats => Data.Keys.Where(key =>
        key.StartsWith(HeartbeatPrefix, StringComparison.Ordinal)
        && !Data.ContainsKey(RowPrefix + key[HeartbeatPrefix.Length..]));

    public static string RowKey(SiloAddress silo) => RowPrefix + NameOf(silo);

    public static string HeartbeatKey(SiloAddress silo) => HeartbeatPrefix + NameOf(silo);

    public static string HeartbeatOf(MembershipEntry entry) =>
        entry.IAmAliveTime.ToString("O", CultureInfo.InvariantCulture);

    public static Dictionary<string, string> Empty(ClusterOptions owner) => new()
    {
        [ServiceKey] = owner.ServiceId,
        [ClusterKey] = owner.ClusterId,
        [VersionKey] = "0",
        [ETagKey] = NewETag(),
    };

    /// <summary>The keys that change when this entry is written as this version.</summary>
    public static Dictionary<string, string?> Writing(MembershipEntry entry, int version) => new()
    {
        [RowKey(entry.SiloAddress)] = JsonSerializer.Serialize(Row.Of(entry), Json),
        [HeartbeatKey(entry.SiloAddress)] = HeartbeatOf(entry),
        [VersionKey] = version.ToString(CultureInfo.InvariantCulture),
        [ETagKey] = NewETag(),
    };

    /// <summary>The changes that remove these keys. The version stays, since no live silo is concerned.</summary>
    public static Dictionary<string, string?> Removing(IEnumerable<string> keys) =>
        new(keys.Select(key => KeyValuePair.Create(key, (string?)null))) { [ETagKey] = NewETag() };

    // Not the version, which repeats in a table that is deleted and made again.
    private static string NewETag() => Guid.NewGuid().ToString("n");

    // A ConfigMap's key has only letters, digits, '-', '_' and '.'.
    private static string NameOf(SiloAddress silo) =>
        silo.ToParsableString().Replace(':', '_').Replace('@', '-').Replace('%', '.');

    private MembershipEntry EntryIn(string text)
    {
        var entry = JsonSerializer.Deserialize<Row>(text, Json)!.ToEntry();
        entry.IAmAliveTime = Data.TryGetValue(HeartbeatKey(entry.SiloAddress), out var time)
            ? DateTime.Parse(time, CultureInfo.InvariantCulture, DateTimeStyles.RoundtripKind)
            : entry.StartTime;
        return entry;
    }

    private sealed record Vote(string By, DateTime At)
    {
        public static Vote Of(Tuple<SiloAddress, DateTime> vote) => new(vote.Item1.ToParsableString(), vote.Item2);
    }

    private sealed record Row(
        string Name, SiloStatus Status, string Address, int GatewayPort, string Host, DateTime Started,
        List<Vote>? Votes, string? Role, int UpdateZone, int FaultZone)
    {
        public static Row Of(MembershipEntry entry) => new(
            entry.SiloName, entry.Status, entry.SiloAddress.ToParsableString(), entry.ProxyPort, entry.HostName,
            entry.StartTime, entry.SuspectTimes?.ConvertAll(Vote.Of),
            entry.RoleName, entry.UpdateZone, entry.FaultZone);

        public MembershipEntry ToEntry() => new()
        {
            SiloName = Name,
            Status = Status,
            SiloAddress = SiloAddress.FromParsableString(Address),
            ProxyPort = GatewayPort,
            HostName = Host,
            StartTime = Started,
            SuspectTimes = Votes?.ConvertAll(vote => Tuple.Create(SiloAddress.FromParsableString(vote.By), vote.At)),
            RoleName = Role,
            UpdateZone = UpdateZone,
            FaultZone = FaultZone,
        };
    }
}
