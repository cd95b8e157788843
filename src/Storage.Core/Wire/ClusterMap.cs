namespace OrleansOverlay.Interfaces;

/// <summary>The silos that keep the store, as one of them sees the membership.</summary>
/// <param name="Version">The membership's version.</param>
[GenerateSerializer, Immutable, Alias("overlay.ClusterMap")]
internal sealed record ClusterMap(long Version, SiloCard[] Silos)
{
    /// <summary>How long an operation on keys is retried in this cluster.</summary>
    [Id(0)]
    public TimeSpan? StoreDeadline { get; init; }

    /// <summary>The silos whose data folders the store waits for.</summary>
    [Id(2)]
    internal SiloIdentity[]? Awaited { get; init; }

    /// <summary>The names of the silos that were declared dead, and are neither back nor replaced.</summary>
    [Id(1)]
    internal string[]? Down { get; init; }

    /// <summary>The silos that also host overlays' nodes.</summary>
    [Id(3)]
    public HostId[] NodeHosts { get; init; } = [];

    /// <summary>The names of the silos that did not answer or have stopped serving.</summary>
    internal string[] Silent =>
        [.. Silos.Where(silo => silo.State is SiloState.Silent or SiloState.Halted).Select(silo => silo.Name)];

    /// <summary>The silo that has this id, or null.</summary>
    public SiloCard? Find(HostId id) => Array.Find(Silos, silo => silo.Id == id);

    /// <summary>The silo that has this name.</summary>
    /// <exception cref="OverlayException">There is none. The message lists the silos.</exception>
    public SiloCard Named(string name) => Array.Find(Silos, silo => silo.Name == name)
        ?? throw OverlayException.BadInput(
            $"there is no silo '{name}'; the silos are {string.Join(", ", Silos.Select(silo => silo.Name))}");

    /// <summary>The silo that runs an overlay's steps.</summary>
    /// <exception cref="OverlayException">No silo hosts nodes.</exception>
    public SiloCard SequencerOf(string overlay) => Find(Rendezvous.SequencerOf(overlay, SomeNodeHosts()))!;

    /// <exception cref="OverlayException">No silo hosts nodes.</exception>
    public SiloCard AnyNodeHost() => Find(SomeNodeHosts()[Random.Shared.Next(NodeHosts.Length)])!;

    /// <summary>The silo to ask about a name. It is the sequencer's, if all silos host nodes.</summary>
    public SiloCard HomeOf(string name) => Find(Rendezvous.SequencerOf(name, Silos.Select(silo => silo.Id)))!;

    private HostId[] SomeNodeHosts() => NodeHosts.Length > 0
        ? NodeHosts
        : throw OverlayException.BadInput(
            "this cluster's silos keep keys and host no nodes; for nodes, give them the package OrleansOverlay.Silo");
}

/// <summary>One silo. What only the silo itself knows is null until it has answered.</summary>
/// <param name="Gateway">Where clients connect, as host:port.</param>
/// <param name="Http">The base URL of its HTTP routes.</param>
[GenerateSerializer, Immutable, Alias("overlay.SiloCard")]
internal sealed record SiloCard(
    HostId Id, string Name, SiloAddress Address, SiloState State, string? Gateway = null, string? Http = null, string? Machine = null,
    int? Pid = null);

/// <summary>What a silo that has not been declared dead is doing.</summary>
internal enum SiloState
{
    /// <summary>It serves, and takes its share of nodes and copies.</summary>
    Active,

    /// <summary>It is moving its nodes and copies away before it stops.</summary>
    Draining,

    /// <summary>It has not been declared dead, but did not answer.</summary>
    Silent,

    /// <summary>It has stopped serving, because it cannot trust the membership.</summary>
    Halted,
}
