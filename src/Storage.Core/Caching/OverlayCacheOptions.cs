namespace OrleansOverlay.Interfaces;

/// <summary>Where a distributed cache keeps its entries. Give every process that shares the cache the same.</summary>
public sealed class OverlayCacheOptions
{
    /// <summary>The overlay that holds the entries. It is made if it is not there. Caches that must stay apart need one each.</summary>
    public string OverlayName { get; set; } = "cache";

    /// <summary>How many silos hold each entry. One fewer may die at once; raising it costs memory and a message for each write.</summary>
    public int Copies { get; set; } = StoreLimits.DefaultCopies;

    /// <summary>Has no effect: keys need no nodes, and the silos share them evenly by themselves.</summary>
    public int Nodes { get; set; } = 64;
}
