using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

// What happens only to silos with disks. Every silo that goes comes back, and one disk at a time may be lost, old or cloned, at any moment.
// So no key may ever be lost, and no operator is needed.
internal sealed partial class Nemesis
{
    private readonly HashSet<SimulatedSilo> returning = [];
    private readonly List<SimulatedSilo> drained = [];

    /// <summary>What a silo finds in its folder's place when it next starts.</summary>
    private readonly Dictionary<SimulatedDisk, SimulatedDisk> swaps = [];
    private readonly Dictionary<long, SimulatedDisk> backups = [];
    private bool isDiskFaultOpen;
    private bool hasStoppedAny = cluster.Members.Count < 2;

    /// <summary>The promise holds with three copies, unless the cluster has been shrunk below three silos on purpose.</summary>
    private bool MayLoseDisk => !isDiskFaultOpen && cluster.Copies >= 3 && Healthy.Count > 0
        && cluster.Table!.Seats.Length >= 3 && !cluster.Members.Any(silo => silo.Info.Draining)
        && cluster.Table.Spaces[0].Placements.All(placement => placement.InSync.Length >= 2);

    /// <summary>Any one disk may be lost, so no write may rest on one alone, unless silos have been stopped on purpose.</summary>
    private void CheckTwoDisks()
    {
        var isOwed = cluster is { IsDurable: true, Copies: >= 3 } && !hasStoppedAny;
        var alone = cluster.Members.Where(silo => isOwed && !silo.Process.IsDead).SelectMany(silo => silo.Store.Partitions)
            .FirstOrDefault(partition => partition is { State: PartitionState.Primary, Placement.InSync.Length: 1 });
        if (alone is not null && Violations.Count == 0)
        {
            Violations.Add($"{alone.Space.Store.Settings.Identity.Name} acknowledges writes that are on its disk alone");
        }
    }

    private void NoteRestored()
    {
        isDiskFaultOpen &= !underWay.TrueForAll(fault => fault.IsCompleted) || !cluster.Table!.Seats.All(seat => seat.IsPresent);
        foreach (var silo in cluster.Members.Where(silo => silo.Disk is not null && cluster.Members.Count >= 3 && world.Chance(0.7)))
        {
            backups[silo.Disk!.Id.Value] = silo.Disk.Copy();
        }
    }

    private void PowerLoss()
    {
        var victims = cluster.Members.Where(silo => !returning.Contains(silo)).ToList();
        doomed.UnionWith(victims);
        Evictions += victims.Count;
        cluster.Silos.ToList().ForEach(silo => silo.Process.IsDead = true);
        cluster.Silos.Select(silo => silo.Disk!).Distinct().ToList().ForEach(disk => disk.LosePower());
        Begin("power loss", "", () => Task.WhenAll(victims.Select(EvictSoon)));
    }

    /// <summary>Signals that are sent one after another, to every silo. They all start again.</summary>
    private void StopAll()
    {
        if (!isDiskFaultOpen && Healthy.Count == cluster.Members.Count && Healthy is var silos)
        {
            doomed.UnionWith(silos);
            (isDiskFaultOpen, hasStoppedAny) = (true, true);
            Begin("full stop", "", async () =>
            {
                await Task.WhenAll(silos.Select(async silo =>
                {
                    await cluster.Operator.Sleep(world.Between(0, 600));
                    await cluster.Drain(silo);
                }));
                isDiskFaultOpen = false;
                await Task.WhenAll(silos.Select(Return));
            });
        }
    }

    private void FailSync()
    {
        foreach (var silo in Doom())
        {
            silo.Disk!.FailsNextSync = true;
            Begin("failed sync", silo.Info.Name, () => EvictSoon(silo));
        }
    }

    /// <summary>Nobody evicts it: it must find that out by itself, and leave.</summary>
    private void HangDisk()
    {
        if (Healthy is [_, ..] silos && world.OneOf(silos) is var silo)
        {
            Begin("hung disk", silo.Info.Name, async () =>
            {
                silo.Disk!.Hangs = true;
                await cluster.Operator.Sleep(TimeSpan.FromSeconds(1));
                while (!silo.Process.IsDead && silo.Disk.IsSyncing)
                {
                    await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(100));
                }

                silo.Disk.Hangs = false;
            });
        }
    }

    private void FillDisk()
    {
        if (Healthy is [_, ..] silos && world.OneOf(silos) is var silo)
        {
            Begin("full disk", silo.Info.Name, async () =>
            {
                silo.Disk!.Capacity = silo.Disk.Used;
                await cluster.Operator.Sleep(world.Between(100, 2000));
                silo.Disk.Capacity = long.MaxValue;
            });
        }
    }

    private void DamageDisk() => Swap("damaged disk", disk => disk.Copy().Damaged());

    private void ReplaceDisk() => Swap("lost disk", _ => new SimulatedDisk(world));

    private void RestoreDisk() => Swap("old disk", disk => backups.GetValueOrDefault(disk.Id.Value)?.Copy());

    /// <summary>Kills a silo, or all of them, and has it start again on another disk.</summary>
    private void Swap(string fault, Func<SimulatedDisk, SimulatedDisk?> replacement)
    {
        if (MayLoseDisk && world.OneOf(Healthy) is var silo && replacement(silo.Disk!) is { } disk)
        {
            (isDiskFaultOpen, swaps[silo.Disk!]) = (true, disk);
            if (world.Chance(0.5))
            {
                PowerLoss();
            }

            silo.Process.IsDead = true;
            Evictions += doomed.Add(silo) ? 1 : 0;
            Begin(fault, silo.Info.Name, () => EvictSoon(silo));
        }
    }

    private void CloneDisk()
    {
        if (MayLoseDisk && world.OneOf(Healthy) is var original)
        {
            isDiskFaultOpen = true;
            var copy = (world.Chance(0.5) ? backups.GetValueOrDefault(original.Disk!.Id.Value) : null) ?? original.Disk!;
            var clone = cluster.Start($"clone-{cluster.Silos.Count}", original.Info.Machine, copy.Copy());
            Begin("cloned disk", $"{original.Info.Name} as {clone.Info.Name}", () => Task.CompletedTask);
        }
    }

    /// <summary>A silo that has stopped in good order may keep its vote, or a copy. If the others name it, it is started again.</summary>
    private void ReturnAwaited()
    {
        if (cluster.IsDurable && drained.Count > 0)
        {
            var awaited = cluster.Store.WaitingFor;
            var isDeserted = !cluster.Spaces.Any() && underWay.TrueForAll(fault => fault.IsCompleted);
            underWay.AddRange(drained.FindAll(silo => !returning.Contains(silo) && (isDeserted || awaited.Contains(silo.Info.Name)))
                .Select(Return));
        }
    }

    /// <summary>The new process may join before the old one has been declared dead, but the folder's lock ends the old one first.</summary>
    private async Task Return(SimulatedSilo silo)
    {
        if (cluster.IsDurable && returning.Add(silo))
        {
            await cluster.Operator.Sleep(world.Between(0, world.Chance(0.5) ? 500 : 3000));
            log($"restart {silo.Info.Name}");
            cluster.Restart(silo, swaps.Remove(silo.Disk!, out var other) ? other : null);
        }
    }
}
