namespace OrleansOverlay.Grains;

/// <summary>
/// The active silos that keep the store, in the same order on every silo. A new instance stands for a change that needs a new epoch.
/// </summary>
internal sealed class Membership
{
    private readonly Dictionary<HostId, SiloCard> byId;
    private readonly HashSet<SiloAddress> gone;

    private Membership(long version, SiloCard[] silos, HostId[] nodeHosts, HashSet<SiloAddress> gone)
    {
        (Version, Silos, NodeHosts, this.gone) = (version, silos, nodeHosts, gone);
        Hosts = Array.ConvertAll(silos, silo => silo.Id);
        byId = silos.ToDictionary(silo => silo.Id);
    }

    public static Membership Empty { get; } = new(-1, [], [], []);

    public long Version { get; }

    public SiloCard[] Silos { get; }

    public HostId[] Hosts { get; }

    /// <summary>Those that also host overlays' nodes.</summary>
    public HostId[] NodeHosts { get; }

    public SiloCard? Find(HostId host) => byId.GetValueOrDefault(host);

    public SiloCard SequencerOf(string overlay) => byId[Rendezvous.SequencerOf(overlay, NodeHosts)];

    public bool IsSequencer(HostId host, string overlay) => NodeHosts.Length > 0 && SequencerOf(overlay).Id == host;

    /// <summary>Whether it is the one silo that speaks for a space. That is the sequencer's, if all silos host nodes.</summary>
    public bool IsHome(HostId host, string space) => Hosts.Length > 0 && Rendezvous.SequencerOf(space, Hosts) == host;

    /// <summary>
    /// Votes and silos that are still joining change nothing. A silo that came and went between two snapshots does,
    /// because it may have fenced hosts into an epoch of its own.
    /// </summary>
    /// <param name="roleOf">Null for a silo that is not active, and whose role was never learnt.</param>
    public Membership After(ClusterMembershipSnapshot snapshot, Func<SiloAddress, SiloRole?> roleOf)
    {
        var members = snapshot.Members.Values.Where(member => roleOf(member.SiloAddress) is not { IsHost: false }).ToList();
        var active = members.Where(member => member.Status == SiloStatus.Active).OrderBy(member => member.SiloAddress)
            .Select(member => new SiloCard(Rendezvous.HostOf(member.SiloAddress), member.Name, member.SiloAddress, SiloState.Silent))
            .ToArray();
        var ended = members.Where(member => member.Status.IsTerminating()).Select(member => member.SiloAddress).ToHashSet();
        HostId[] nodeHosts = [.. active.Where(silo => roleOf(silo.Address)!.HostsNodes).Select(silo => silo.Id)];
        return snapshot.Version.Value <= Version || (active.SequenceEqual(Silos) && ended.IsSubsetOf(gone))
            ? this
            : new Membership(snapshot.Version.Value, active, nodeHosts, ended);
    }
}
