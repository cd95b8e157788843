namespace OrleansOverlay.Interfaces;

/// <summary>What a silo says when another checks the link to it.</summary>
/// <param name="BrokenLinks">How many silos it cannot reach although a third can.</param>
/// <param name="Resets">How many connections that it opened to the asker have ended.</param>
[GenerateSerializer, Immutable, Alias("overlay.LinkReport")]
internal sealed record LinkReport(SiloAddress Silo, bool IsDraining, int BrokenLinks, int Resets = 0)
{
    /// <summary>The latest version of the membership table that it has seen.</summary>
    [Id(0)]
    public long MembershipVersion { get; init; }

    /// <summary>
    /// The order that picks which end of a broken link leaves: one that is leaving anyway, then the one with more broken links, so that
    /// one bad machine does not cost several good ones, and then the younger.
    /// </summary>
    public bool LeavesBefore(LinkReport other) =>
        (IsDraining, BrokenLinks, Silo).CompareTo((other.IsDraining, other.BrokenLinks, other.Silo)) > 0;
}
