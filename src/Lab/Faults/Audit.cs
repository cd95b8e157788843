using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>Looks inside the silos, as none of them can.</summary>
internal static class Audit
{
    /// <summary>
    /// At rest, each partition is served by one silo, and is equal on as many as should keep it. The silos' shares are
    /// even.
    /// </summary>
    public static IEnumerable<string> Copies(SimulatedCluster cluster, StoreStatus status)
    {
        var spaces = cluster.Spaces.ToList();
        var wanted = Math.Min(cluster.Copies, spaces.Count);
        if (!status.Settled || status.CopiesHeld != wanted || status.BytesToCopy != 0)
        {
            yield return $"the status is {(status.Settled ? "" : "not ")}settled, with {status.CopiesHeld} of {wanted} copies";
        }

        for (var index = 0; index < cluster.Partitions; index++)
        {
            var copies = spaces.ConvertAll(space => space.Partitions[index]);
            if (copies[0].Placement.Mode != Mode.Lost && FaultIn(copies, wanted) is { } fault)
            {
                yield return $"partition {index} {fault}";
            }
        }

        foreach (var space in spaces)
        {
            var used = space.Partitions.SelectMany(partition => partition.Replica.Within(KeyRange.All))
                .Sum(slot => Replica.FootprintOf(slot.Position.Key, slot.Value));
            if (space.Partitions.Sum(partition => partition.Replica.Footprint) != used || space.Store.Reserved != 0)
            {
                yield return $"{space.Store.Settings.Identity.Name} miscounts its {used} bytes";
            }
        }
    }

    /// <summary>
    /// The store's invariant for one key, which must hold at every instant: every copy that the latest table calls in sync has the writes
    /// that were acknowledged. A disk that was swapped for an old one breaks that, until its copies have been compared with the others.
    /// </summary>
    /// <param name="acknowledged">The version of the key's last acknowledged put, if no delete can have followed it.</param>
    public static IEnumerable<string> InSync(SimulatedCluster cluster, Position key, long acknowledged)
    {
        var table = cluster.Table!;
        var index = new Partitioning(cluster.Partitions).Of(key, cluster.Space.Kind);
        return from seat in table.Find(cluster.Space.Id)!.Placements[index].InSync
               let silo = table[seat].Host is { } host ? cluster[host] : null
               where silo is { Process.IsDead: false, Disk: not { IsCopy: true } } && cluster.Members.Contains(silo)
               where silo.Store.Find(cluster.Space.Id)?.Partitions[index].Replica.Find(key).Version < acknowledged
               select $"{silo.Info.Name} is in sync for '{key.Key}', and lacks an acknowledged write";
    }

    /// <summary>What a new silo's readiness promises: while the table shows all copies, each partition that has any has them all.</summary>
    public static IEnumerable<string> Restored(SimulatedCluster cluster)
    {
        // A silo that has given up its seat runs on for a moment, and is to have no copy.
        var spaces = cluster.Spaces.Where(space => !cluster[space.Store.Id].IsStopping).ToList();
        return from index in Enumerable.Range(0, spaces.Count == 0 ? 0 : spaces[0].Partitions.Length)
               let heads = spaces.Select(space => space.Partitions[index].Replica.Head).Where(head => head.IsWhole).ToList()
               let current = heads.Count(head => head.Last.Number + 1 >= heads.Max(other => other.Last.Number))
               where spaces[0].Partitions[index].Placement.Primary != 0 && current < Math.Min(cluster.Copies, spaces.Count)
               select $"the silos report all copies, and partition {index} has {current}";
    }

    private static string? FaultIn(List<Partition> copies, int wanted)
    {
        if (copies.FindAll(copy => copy.State == PartitionState.Primary) is not [var primary])
        {
            return "is not served by exactly one silo";
        }

        var holders = copies.FindAll(copy => copy.IsInSync);
        var machines = copies.Select(MachineOf).Distinct().Count();
        var digest = primary.Replica.Digest(KeyRange.All);
        return holders.Count != wanted ? $"has {holders.Count} copies"
            : holders.Exists(copy => copy.Replica.Digest(KeyRange.All) != digest || copy.Head.Last != primary.Head.Last)
                ? "has copies that differ"
            : holders.Select(MachineOf).Distinct().Count() < Math.Min(wanted, machines) ? "has its copies on too few machines"
            : copies.Exists(copy => !copy.IsInSync && copy.Replica.Usage.Keys > 0) ? "has a stray copy"
            : null;

        static string MachineOf(Partition copy) => copy.Space.Store.Settings.Identity.Machine;
    }
}
