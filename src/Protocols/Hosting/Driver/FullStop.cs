namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Picks the registry to go on from when no live host remembers the overlay. The last to fail decide: each epoch's list of keepers is
/// synced on every live host before anything is committed under it. So once every keeper of the newest list in sight is back, and none
/// has a newer one, no later epoch was opened while one of them lived, and each has every acknowledged change.
/// </summary>
/// <param name="wasFounded">Whether the overlay has had an epoch, so that disks which know of none cannot decide.</param>
internal sealed class FullStop(Func<bool> wasFounded)
{
    /// <summary>Puts the commits that follow above any that a silo which was given up on can have.</summary>
    private const long Generation = 1L << 40;

    private readonly HashSet<string> givenUp = new(StringComparer.Ordinal);

    public void GoOnWithout(IEnumerable<string> silos) => givenUp.UnionWith(silos);

    /// <returns>The host whose disk has the newest registry, if any has one, and a number that later commits must exceed.</returns>
    /// <exception cref="OverlayWaits">A keeper has not returned.</exception>
    public (HostId? Holder, long Reached) Decide(IReadOnlyDictionary<HostId, FenceReport> reports)
    {
        var disks = reports.Where(report => report.Value.Stored is not null).Select(report => (Host: report.Key, Has: report.Value.Stored!))
            .ToList();
        if (disks.Count == 0)
        {
            return (null, 0);
        }

        var newest = disks.MaxBy(disk => disk.Has.Opened).Has;
        if (newest.Opened == 0 && wasFounded() && givenUp.Count == 0)
        {
            throw new OverlayWaits("none of the silos that had the overlay's nodes has returned", []);
        }

        string[] missing =
            [.. newest.Keepers.Where(keeper => !disks.Exists(disk => disk.Has.Disk == keeper.Disk)).Select(keeper => keeper.Name)];
        if (missing.Except(givenUp).Order(StringComparer.Ordinal).ToArray() is [_, ..] awaited)
        {
            throw new OverlayWaits($"the latest list of nodes may be on {string.Join(", ", awaited)}", awaited);
        }

        var (holder, fullest) = disks.MaxBy(disk => disk.Has.Reached ?? -1);
        var reached = Math.Max(newest.Opened, fullest.Reached ?? 0);
        return (fullest.Reached is null ? null : holder, givenUp.Count > 0 ? reached + Generation : reached);
    }
}

/// <summary>No epoch can be opened until the hosts change, or an operator says to go on without some.</summary>
internal sealed class OverlayWaits(string reason, string[] silos) : Exception(reason)
{
    public IReadOnlyList<string> Silos => silos;
}
