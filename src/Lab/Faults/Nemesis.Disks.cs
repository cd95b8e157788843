namespace OrleansOverlay.Lab.Faults;

// What happens only to silos with disks. Every silo that goes comes back with its disk, so no key may ever be lost.
internal sealed partial class Nemesis
{
    private readonly HashSet<SimulatedSilo> returning = [];
    private readonly List<SimulatedSilo> drained = [];
    private bool hasDamaged;

    private void PowerLoss()
    {
        var victims = cluster.Members.Where(silo => !returning.Contains(silo)).ToList();
        doomed.UnionWith(victims);
        Evictions += victims.Count;
        cluster.Silos.ToList().ForEach(silo => silo.Process.IsDead = true);
        cluster.Silos.Select(silo => silo.Disk!).Distinct().ToList().ForEach(disk => disk.LosePower());
        Begin("power loss", "", () => Task.WhenAll(victims.Select(EvictSoon)));
    }

    // The process lingers for a moment, with its store stopped.
    private void FailSync()
    {
        foreach (var silo in Doom())
        {
            silo.Disk!.FailsNextSync = true;
            Begin("failed sync", silo.Info.Name, () => EvictSoon(silo));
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

    /// <summary>Once in a run, and only while other silos have every key.</summary>
    private void DamageDisk()
    {
        if (!hasDamaged && doomed.Count == 0 && Margin() > 0 && Healthy.Count == cluster.Members.Count && cluster.HasAllCopies)
        {
            var silo = world.OneOf(Healthy);
            (hasDamaged, silo.Process.IsDead) = (doomed.Add(silo), true);
            Evictions++;
            silo.Disk!.Damage(mirrorToo: false);
            Begin("damaged disk", silo.Info.Name, () => EvictSoon(silo));
        }
    }

    /// <summary>
    /// After a power loss the others may name a silo that has drained, and wait: it was the last sequencer, or one of them never heard
    /// that it left. They cannot know that it did not go on alone, so it is brought back, as an operator would.
    /// </summary>
    private async Task ReturnAwaited()
    {
        while (cluster.IsDurable && drained.Count > 0 && (cluster.Repaired is null || (cluster.HasKeys && !cluster.Store.Settled)))
        {
            var awaited = cluster.Leader.Driver.WaitingFor.Concat(cluster.HasKeys ? cluster.Store.WaitingFor : []).ToList();
            await Task.WhenAll(drained.FindAll(silo => awaited.Contains(silo.Info.Name)).Select(Return));
            await cluster.Operator.Sleep(TimeSpan.FromMilliseconds(100));
        }
    }

    /// <summary>The new process may join before the old one has been declared dead, but the folder's lock ends the old one first.</summary>
    private async Task Return(SimulatedSilo silo)
    {
        if (cluster.IsDurable && returning.Add(silo))
        {
            await cluster.Operator.Sleep(world.Between(0, world.Chance(0.5) ? 500 : 3000));
            log($"restart {silo.Info.Name}");
            cluster.Restart(silo);
        }
    }
}
