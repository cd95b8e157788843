namespace OrleansOverlay.Protocols.Store;

internal sealed record StoreClientOptions
{
    /// <summary>How long an operation is retried; one minute at most. An attempt that is under way may add a few seconds.</summary>
    public TimeSpan Deadline { get; init; } = TimeSpan.FromSeconds(15);

    /// <summary>The cluster's own deadline, which replaces <see cref="Deadline"/> once it is known. Its receipts follow it.</summary>
    public Func<TimeSpan?>? ClusterDeadline { get; init; }

    /// <summary>How many operations may be under way. Past it they are refused; raising it costs memory while hosts are slow.</summary>
    public int MaxPending { get; init; } = 65_536;

    /// <summary>
    /// Sends each attempt along the overlay's links, to the owner's grain, which makes one attempt at the store.
    /// It must not try again by itself after a call has failed. If null, attempts go straight to the key's primary.
    /// </summary>
    public Func<Operation, Task<Answer>>? Route { get; init; }

    /// <summary>Finds the space that has taken the place of one which was dropped, if any has.</summary>
    public Func<CancellationToken, Task<SpaceInfo?>>? Successor { get; init; }

    /// <summary>What watches are charged to, in a client that runs inside a silo.</summary>
    public MemoryBudget? Budget { get; init; }

    /// <summary>Where shared work runs, so that it never depends on one caller's own scheduler.</summary>
    public TaskScheduler Scheduler { get; init; } = TaskScheduler.Default;
}

/// <summary>A value and its version. The array may be the store's own, and must not be changed.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Versioned")]
public readonly record struct Versioned(byte[] Value, long Version)
{
    /// <summary>How long the key had left when it was read; null if it does not expire.</summary>
    [Id(0)]
    public TimeSpan? Ttl { get; init; }
}

/// <summary>How a put or a delete ended.</summary>
/// <param name="Verdict"><see cref="Verdict.Done"/>, <see cref="Verdict.Mismatch"/>, or <see cref="Verdict.Absent"/> for a delete.</param>
/// <param name="Version">The key's version afterwards; 0 if it is absent.</param>
[GenerateSerializer, Immutable, Alias("overlay.WriteResult")]
public readonly record struct WriteResult(Verdict Verdict, long Version)
{
    /// <summary>False if the version did not match, or there was nothing to delete.</summary>
    public bool Applied => Verdict == Verdict.Done;
}

/// <summary>Some entries of a range, in position order.</summary>
/// <param name="Next">Where the rest of the range starts; null at its end.</param>
[GenerateSerializer, Immutable, Alias("overlay.Page")]
public sealed record Page(Entry[] Entries, Position? Next);
