namespace OrleansOverlay.Grains;

/// <summary>
/// The active silos that host overlays, in the same order on every silo. A new instance stands for a change that needs a new epoch.
/// </summary>
internal sealed class Membership
{
    private readonly Dictionary<HostId, SiloCard> byId;
    private readonly HashSet<SiloAddress> gone;

    private Membership(long version, SiloCard[] silos, HashSet<SiloAddress> gone)
    {
        (Version, Silos, this.gone) = (version, silos, gone);
        Hosts = Array.ConvertAll(silos, silo => silo.Id);
        byId = silos.ToDictionary(silo => silo.Id);
    }

    public static Membership Empty { get; } = new(-1, [], []);

    public long Version { get; }

    public SiloCard[] Silos { get; }

    public HostId[] Hosts { get; }

    public SiloCard? Find(HostId host) => byId.GetValueOrDefault(host);

    public SiloCard SequencerOf(string overlay) => byId[Rendezvous.SequencerOf(overlay, Hosts)];

    public bool IsSequencer(HostId host, string overlay) => Hosts.Length > 0 && SequencerOf(overlay).Id == host;

    /// <summary>
    /// Votes and silos that are still joining change nothing. A silo that came and went between two snapshots does,
    /// because it may have fenced hosts into an epoch of its own.
    /// </summary>
    /// <param name="passOver">Whether a silo is known to host no overlays.</param>
    public Membership After(ClusterMembershipSnapshot snapshot, Func<SiloAddress, bool> passOver)
    {
        var members = snapshot.Members.Values.Where(member => !passOver(member.SiloAddress)).ToList();
        var active = members.Where(member => member.Status == SiloStatus.Active).OrderBy(member => member.SiloAddress)
            .Select(member => new SiloCard(Rendezvous.HostOf(member.SiloAddress), member.Name, member.SiloAddress, SiloState.Silent))
            .ToArray();
        var ended = members.Where(member => member.Status.IsTerminating()).Select(member => member.SiloAddress).ToHashSet();
        return snapshot.Version.Value <= Version || (active.SequenceEqual(Silos) && ended.IsSubsetOf(gone))
            ? this
            : new Membership(snapshot.Version.Value, active, ended);
    }
}
