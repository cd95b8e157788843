using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Options;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Grains;

/// <summary>What the parts of one silo share: who it is, which silos are alive and whether it serves. It is thread-safe.</summary>
internal class LocalSilo(ILocalSiloDetails details, IOptions<OverlayOptions> options, IServiceProvider services)
{
    private readonly SiloDisk disk = services.GetRequiredService<SiloDisk>();

    public string Name => details.Name;

    public SiloAddress Address => details.SiloAddress;

    public HostId Id { get; } = Rendezvous.HostOf(details.SiloAddress);

    public OverlayOptions Options => options.Value;

    public MemoryBudget Budget { get; } = new((long)options.Value.MemoryBudgetMiB << 20, options.Value.CacheShare);

    public DataFolder? Folder => disk.Folder;

    /// <summary>Null without a data folder.</summary>
    public IDisk? Disk => Folder;

    public IGrainFactory Grains => field ??= services.GetRequiredService<IGrainFactory>();

    public LocalStore Store => field ??= services.GetRequiredService<LocalStore>();

    public StoreMetrics Metrics => field ??= services.GetRequiredService<StoreMetrics>();

    public IClusterMembershipService Cluster => field ??= services.GetRequiredService<IClusterMembershipService>();

    /// <summary>The base URL of this silo's HTTP routes, if its host has any.</summary>
    public string? Http { get; set; }

    /// <summary>Whether the silo has joined the cluster and learnt its spaces.</summary>
    public bool IsStarted { get; set; }

    public bool IsDraining { get; set; }

    /// <summary>Why this silo has stopped serving, if it has.</summary>
    public string? Halted { get => Failure ?? TableFault; set => Failure = value; }

    /// <summary>What is wrong with the membership table. It is the one reason for a halt that can pass.</summary>
    public string? TableFault { get; set; }

    /// <summary>Why this process will never serve again, if that is so.</summary>
    public string? Failure { get => Folder?.Failure?.Message ?? field; private set; }

    public MembershipView View => field ??= services.GetRequiredService<MembershipView>();

    public Membership Membership => View.Current;

    public SiloCard Card => new(
        Id, Name, Address, Halted is not null ? SiloState.Halted : IsDraining ? SiloState.Draining : SiloState.Active,
        details.GatewayAddress?.Endpoint.ToString(), Http, Options.Machine, Environment.ProcessId);

    protected IServiceProvider Services => services;

    /// <summary>Returns once this silo knows every silo that another has seen in that version of the membership.</summary>
    public Task CatchUp(long version) => View.CatchUp(version);

    /// <summary>How an overlay of release 0.2 keeps its keys. Grain storage and the cache made no kind but DEX.</summary>
    /// <exception cref="OverlayException">This silo does not know the kind.</exception>
    public virtual SpaceKind SpaceKindOf(SpaceDescription overlay) => overlay.Kind == "dex"
        ? SpaceKind.Hashed
        : throw OverlayException.BadInput(
            $"the data folder has a '{overlay.Kind}' overlay of release 0.2; upgrade it with the package OrleansOverlay.Silo");

    public void CheckServing()
    {
        if (Halted is not null || !IsStarted)
        {
            throw new OverlayException(
                Refusal.Unavailable, Halted is { } reason ? $"{Name} has stopped serving: {reason}" : $"{Name} is starting");
        }
    }
}
