namespace OrleansOverlay.Protocols.Hosting;

/// <summary>What an overlay's hosts and its sequencer agree on.</summary>
internal sealed record HostingOptions(IRecordCodec Codec)
{
    public static readonly TimeSpan DefaultPatience = TimeSpan.FromSeconds(5);

    /// <summary>A step in which no host handles a message for this long has lost one. Too low, it undoes slow steps.</summary>
    public TimeSpan Patience { get; init; } = DefaultPatience;

    /// <summary>How long a request's receipt is kept. A retry that comes later could be applied again.</summary>
    public TimeSpan ReceiptLife { get; init; } = TimeSpan.FromMinutes(3);

    /// <summary>A step of moves takes no further slot once it has this many nodes. Joins and leaves wait for it.</summary>
    public int NodesPerMove { get; init; } = 2000;

    /// <summary>How much of the log stays in its head. Each commit writes that again, and each overflow costs another put.</summary>
    public int TailBytes { get; init; } = 16 << 10;

    /// <summary>Whether the store is on disks, so that it outlives a full stop.</summary>
    public bool IsDurable { get; init; }

    /// <summary>The nodes that release 0.2 may have left in this host's data folder.</summary>
    public FormerRegistry? Former { get; init; }
}

/// <summary>Turns actors' states and the log's entries into the bytes that the store keeps.</summary>
internal interface IRecordCodec
{
    byte[] Pack<T>(T value)
        where T : class;

    T Unpack<T>(byte[] bytes)
        where T : class;
}
