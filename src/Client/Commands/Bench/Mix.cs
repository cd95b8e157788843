namespace OrleansOverlay.Client.Bench;

internal enum Request
{
    Read,
    Update,
    Insert,
    Scan,
    ReadModifyWrite,
}

internal enum Distribution
{
    Uniform,
    Zipfian,

    /// <summary>Zipfian, with the newest key as the most popular.</summary>
    Latest,
}

/// <summary>What callers ask for, and of which keys.</summary>
/// <param name="Weights">How often each request is made, relative to the others.</param>
internal sealed record Mix(IReadOnlyDictionary<Request, double> Weights)
{
    public const int MaxKeys = 10_000_000;

    /// <summary>How many are loaded before the first request.</summary>
    public int Keys { get; init; } = 10_000;

    public int ValueSize { get; init; } = 100;

    public Distribution Popularity { get; init; }

    public int LongestScan { get; init; } = 1000;

    public Distribution ScanLengths { get; init; }

    /// <summary>Whether keys sort in the order of their insertion. Otherwise they are scattered.</summary>
    public bool InsertsInOrder { get; init; }

    public bool Scans => Weights.GetValueOrDefault(Request.Scan) > 0;

    public static Mix Reading(double share) =>
        new(new Dictionary<Request, double> { [Request.Read] = share, [Request.Update] = 1 - share });
}
