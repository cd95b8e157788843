using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// Looks inside the silos of a cluster at rest: each range is where its node is, on as many silos as it should be, and equal on all.
/// </summary>
internal static class Audit
{
    public static IEnumerable<string> Copies(SimulatedCluster cluster, OverlayView view, StoreStatus status)
    {
        var silos = cluster.Members;
        var wanted = Math.Min(cluster.Copies, silos.Count);
        if (!status.Settled || status.CopiesHeld != wanted)
        {
            yield return $"the status is {(status.Settled ? "" : "not ")}settled, with {status.CopiesHeld} of {wanted} copies";
        }

        var lost = new RangeMap<bool>(false);
        lost.Set(status.LostRanges, true);
        foreach (var node in view.Nodes)
        {
            var group = status.Hosts.FirstOrDefault(host => host.Host == node.Id.Host)?.Group ?? [];
            foreach (var (range, isLost) in node.State.Ranges().SelectMany(lost.Pieces))
            {
                var truth = cluster[node.Id.Host].Store.Replica.Within(range).ToList();
                foreach (var silo in silos)
                {
                    var (replica, keeps) = (silo.Store.Replica, !isLost && group.Contains(silo.Id));
                    if (replica.Held.Where(range, !keeps).Any() || !replica.Within(range).SequenceEqual(keeps ? truth : []))
                    {
                        yield return $"{silo.Info.Name} {(keeps ? "lacks a true" : "has a stray")} copy of {node.Name}'s range {range}";
                    }
                }
            }
        }

        foreach (var silo in silos)
        {
            var owned = view.Nodes.Where(node => node.Id.Host == silo.Id).SelectMany(node => node.State.Ranges())
                .Sum(silo.Store.Replica.Count);
            var used = silo.Store.Replica.Within(KeyRange.All).Sum(entry => (long)StoreLimits.Footprint(entry.Key, entry.Value));
            if (status.Hosts.FirstOrDefault(host => host.Host == silo.Id)?.Owned.Keys != owned || silo.Budget.Used != used)
            {
                yield return $"{silo.Info.Name} miscounts its {owned} keys or its {used} bytes";
            }
        }
    }
}
