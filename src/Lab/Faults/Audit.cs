using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>Looks inside the silos, as none of them can.</summary>
internal static class Audit
{
    /// <summary>At rest, each range is served where its node is, counted on as many silos as it should be, and equal on all.</summary>
    public static IEnumerable<string> Copies(SimulatedCluster cluster, OverlayView view, StoreStatus status)
    {
        var silos = cluster.Members;
        var wanted = Math.Min(cluster.Copies, silos.Count);
        if (!status.Settled || status.CopiesHeld != wanted || status.BytesToCopy != 0)
        {
            yield return $"the status is {(status.Settled ? "" : "not ")}settled, with {status.CopiesHeld} of {wanted} copies";
        }

        var lost = new RangeMap<bool>(false);
        lost.Set(status.LostRanges, true);
        foreach (var node in view.Nodes)
        {
            var (owner, group) = (cluster[node.Id.Host].Store, status.Hosts.FirstOrDefault(host => host.Host == node.Id.Host)?.Group ?? []);
            foreach (var (range, isLost) in node.State.Ranges().SelectMany(lost.Pieces))
            {
                if (!isLost && owner.Primaries.Serving.Where(range, null).Any())
                {
                    yield return $"{node.Name}'s range {range} is not served on its silo";
                }

                var truth = owner.Replica.Within(range).Select(Content).ToList();
                foreach (var (store, name) in silos.Select(silo => (silo.Store, silo.Info.Name)))
                {
                    var keeps = !isLost && group.Contains(store.Id);
                    var isRight = keeps
                        ? store.Copies.All([range], copy => copy.Role == Role.Counted)
                            && store.Replica.Within(range).Select(Content).SequenceEqual(truth)
                        : isLost || (store.Copies.Within([range]).Count == 0 && !store.Replica.Within(range).Any());
                    if (!isRight)
                    {
                        yield return $"{name} {(keeps ? "lacks a true" : "has a stray")} copy of {node.Name}'s range {range}";
                    }
                }
            }
        }

        foreach (var silo in silos)
        {
            var owned = view.Nodes.Where(node => node.Id.Host == silo.Id).SelectMany(node => node.State.Ranges())
                .SelectMany(range => lost.Where(range, false)).Sum(silo.Store.Replica.Count);
            var used = silo.Store.Replica.Within(KeyRange.All).Sum(entry => (long)StoreLimits.Footprint(entry.Key, entry.Value));
            if (status.Hosts.FirstOrDefault(host => host.Host == silo.Id)?.Owned.Keys != owned || silo.Budget.Used != used)
            {
                yield return $"{silo.Info.Name} miscounts its {owned} keys or its {used} bytes";
            }
        }
    }

    /// <summary>
    /// The store's invariant for one key, which must hold at every instant: a live silo that believes itself a counted copy has the
    /// writes that were acknowledged, and lists every other such silo.
    /// </summary>
    /// <param name="acknowledged">The version of the key's last acknowledged put, if no delete can have followed it.</param>
    public static IEnumerable<string> Counted(SimulatedCluster cluster, Position key, long acknowledged)
    {
        var counted = cluster.Members.Where(silo => !silo.Process.IsDead && silo.Store.Copies.Map[key] is { Role: Role.Counted }).ToList();
        foreach (var silo in counted)
        {
            var copy = silo.Store.Copies.Map[key]!;
            if (silo.Store.Replica.Find(key).Version < acknowledged)
            {
                yield return $"{silo.Info.Name} counts as a copy of '{key.Key}', and lacks an acknowledged write";
            }

            foreach (var other in counted.Where(other => !copy.Listed.Contains(other.Id)))
            {
                yield return $"{silo.Info.Name} does not list {other.Info.Name}, though both count as copies of '{key.Key}'";
            }
        }
    }

    /// <summary>What a new silo's readiness promises: while the silos report all copies, each range that has any has them all.</summary>
    public static IEnumerable<string> Restored(SimulatedCluster cluster)
    {
        if (!cluster.HasKeys || !cluster.HasAllCopies || cluster.Leader.Store.Hosts.Placement is not { } placement)
        {
            return [];
        }

        var maps = cluster.Members.Where(silo => placement.Keeps(silo.Id)).Select(silo => silo.Store.Copies.Map).ToList();
        return maps.SelectMany(map => map.Pieces(KeyRange.All), (_, piece) => piece.Range.Start).Distinct()
            .Select(start => (Start: start, Copies: maps.Count(map => map[start] is { Role: Role.Counted })))
            .Where(range => range.Copies > 0 && range.Copies < placement.Size)
            .Select(range => $"the silos report all copies, and the range at {range.Start} has {range.Copies} of {placement.Size}");
    }

    private static (Position, long, long, ulong) Content(Entry entry) =>
        (entry.Position, entry.Version, entry.ExpiresAt, System.IO.Hashing.XxHash3.HashToUInt64(entry.Value));
}
