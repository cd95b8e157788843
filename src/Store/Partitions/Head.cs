namespace OrleansOverlay.Protocols.Store;

/// <summary>The last round that a copy has. It is on the disk together with the keys.</summary>
/// <param name="Version">No key of the partition has ever had a higher one.</param>
/// <param name="IsWhole">False while a snapshot is being installed, when some keys are of later rounds.</param>
/// <param name="Mutations">That round's, so that it can be sent to a copy which lacks it. Their values may be left out.</param>
internal readonly record struct Head(Stamp Last, Stamp Previous, long Version, bool IsWhole, Mutation[] Mutations)
{
    /// <summary>That of a silo with no copy.</summary>
    public static Head None => new(default, default, 0, IsWhole: false, []);

    public bool IsNone => Last == default;

    public static Head Empty(long origin) => new(new Stamp(origin, 0), new Stamp(origin, 0), 0, IsWhole: true, []);

    public Head After(Round round)
    {
        Invariant.Holds(IsWhole && round.Previous == Last && round.Stamp.Number == Last.Number + 1, "a copy's rounds have no gaps");
        var version = Version;
        foreach (ref readonly var mutation in round.Mutations.AsSpan())
        {
            version = Math.Max(version, mutation.Version);
        }

        return new Head(round.Stamp, round.Previous, version, IsWhole: true, round.Mutations);
    }
}
