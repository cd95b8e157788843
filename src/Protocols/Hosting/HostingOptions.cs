namespace OrleansOverlay.Protocols.Hosting;

/// <summary>What an overlay's hosts and its sequencer agree on.</summary>
internal sealed record HostingOptions
{
    /// <summary>A step in which no host handles a message for this long has lost one. Too low, it undoes slow steps.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromSeconds(5);

    /// <summary>How long a request's receipt is kept. A retry that comes later could be applied again.</summary>
    public TimeSpan ReceiptLife { get; init; } = TimeSpan.FromMinutes(3);

    /// <summary>How many hosts keep the registry. Each commit waits for all of them.</summary>
    public int Keepers { get; init; } = 3;

    /// <summary>Where this host keeps its registry across a restart, if anywhere.</summary>
    public RegistryFile? File { get; init; }
}
