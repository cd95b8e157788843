namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Gives a counted copy to ranges that a survey has found to have none: by waking dormant copies, or empty, when an overlay is founded
/// or a loss accepted. Whenever copies are given up, the range gets a new generation, so that they are never merged with it, and a
/// new block of versions, so that none of theirs names another value.
/// </summary>
/// <remarks>
/// No host that is present may know the generation that is given up. So a generation is the first version of its block, which every
/// host has heard of or passed, whatever its clock says.
/// </remarks>
internal static class Revival
{
    /// <summary>Every range counts on this host before the first wait.</summary>
    /// <param name="isNew">Whether the overlay has never had a key.</param>
    public static Task Begin(KeyStore store, List<RangeState> states, bool isNew)
    {
        if (states.Exists(found => found.Restart is not { IsForced: false }))
        {
            store.Replica.WitnessClock();
            store.Replica.Witness(store.Replica.Version + (isNew ? 0 : StoreLimits.VersionBlock));
        }

        List<Task> work = [];
        foreach (var alike in states.GroupBy(found =>
            (found.Restart?.IsForced, found.Generation, string.Join(' ', found.Restart?.Hosts ?? []))))
        {
            var (restart, generation) = (alike.First().Restart, alike.Key.Generation);
            generation = restart is { IsForced: false } || store.Journal.Disk == 0
                ? generation
                : Math.Max(generation + 1, store.Replica.Version);
            foreach (var ranges in alike.Select(found => found.Range).Joined().Chunk(StoreLimits.MessageRanges))
            {
                work.Add(restart is null ? StartAfresh(store, ranges, generation) : Wake(store, ranges, restart, generation));
            }
        }

        return Task.WhenAll(work);
    }

    private static Task Wake(KeyStore store, KeyRange[] ranges, Restart restart, long generation)
    {
        Invariant.Holds(store.Copies.All(ranges, copy => copy is { Role: Role.Dormant, IsDamaged: false }), "a whole copy leads a restart");
        store.Watch(store.Reconfiguration.Lead(ranges, new Amendment { Wake = (restart.Hosts, generation) }));
        return restart.IsForced ? store.Hosts.Announce() : Task.CompletedTask;
    }

    // The group is whole before its first write, and every host has heard of the new versions.
    private static async Task StartAfresh(KeyStore store, KeyRange[] ranges, long generation)
    {
        Invariant.Holds(
            store.Copies.Where(ranges, copy => copy.Role == Role.Counted).Length == 0, "only a range with no copy starts afresh");
        var own = new Copy(Role.Counted, store.Copies.NextBallot(), generation) { Listed = [store.Id] };
        store.Copies.Replace(ranges, own);
        store.Replica.Overwrite(ranges, [], []);
        store.Surveyor.LookInto(ranges);
        await store.Hosts.Announce();
        await store.Journal.Sync();

        var fill = new Fill(store, ranges, [.. store.Hosts.Placement?.GroupOf(store.Id).Skip(1) ?? []]);
        var isFilled = await fill.Run(generation, isForBalance: false, rate: null);
        if (store.Copies.Where(ranges, copy => copy == own) is [_, ..] fresh && !store.IsStopped)
        {
            await store.Reconfiguration.Lead(fresh, new Amendment { Fill = isFilled ? fill : null });
        }
    }
}
