using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// The end of some runs with disks. One silo misses a write to every key, the power fails, and only some silos return. They must serve
/// no old value. An operator then goes on without the rest, who return after all and must overwrite nothing.
/// </summary>
internal sealed class ForcedRecovery(SimulatedCluster cluster, string[] keys, Action<string> log)
{
    private readonly World world = cluster.World;
    private readonly StoreClient client = cluster.Connect(cluster.Operator);
    private readonly List<string> violations = [];

    public async Task<List<string>> Run()
    {
        var silos = cluster.Members.ToArray();
        world.Random.Shuffle(silos);
        silos[0].Process.IsDead = true;
        cluster.Evict(silos[0]);
        if (silos.Length == 2)
        {
            silos[0] = cluster.Restart(silos[0]);
        }

        var before = await WriteAll(1);
        var (back, away) = (silos[..world.Random.Next(1, silos.Length)].ToList(), silos.ToList());
        back.ForEach(silo => away.Remove(silo));
        log($"{silos[0].Info.Name} missed a write, and after a power loss only {Names(back)} return");
        PowerCycle(back);

        await cluster.Operator.Sleep(TimeSpan.FromSeconds(3));
        await ServesNoOldValue(away);
        await GoOnWithout([.. away.Select(silo => silo.Info.Name)]);
        var after = await WriteAll(2);
        violations.AddRange(
            keys.Where((_, index) => after[index] <= before[index]).Select(key => $"the version of '{key}' fell in a recovery"));

        log($"{Names(away)} return after all");
        cluster.StoreFailed += (silo, _) => cluster.Restart(silo, new SimulatedDisk(world));
        away.ForEach(silo => cluster.Restart(silo));
        if (world.Chance(0.5))
        {
            await cluster.Operator.Sleep(world.Between(0, 300));
            PowerCycle([.. cluster.Members]);
        }

        await cluster.Rest();
        var found = await Task.WhenAll(keys.Select(key => client.Get(key).AsTask()));
        violations.AddRange(
            keys.Where((_, index) => found[index]?.Version != after[index]).Select(key => $"a returning silo changed '{key}'"));
        return violations;
    }

    private static string Names(IEnumerable<SimulatedSilo> silos) => string.Join(' ', silos.Select(silo => silo.Info.Name));

    private void PowerCycle(List<SimulatedSilo> back)
    {
        var old = cluster.Members.ToList();
        old.ForEach(silo => silo.Process.IsDead = true);
        old.ForEach(silo => silo.Disk!.LosePower());
        back.ForEach(silo => cluster.Restart(silo));
        old.ForEach(cluster.Evict);
    }

    private Task<long[]> WriteAll(byte value) => Task.WhenAll(keys.Select(async key => (await client.Put(key, [value])).Version));

    private async Task ServesNoOldValue(List<SimulatedSilo> away)
    {
        var hasty = cluster.Connect(cluster.Operator, options: new() { Deadline = TimeSpan.FromMilliseconds(50) });
        var reads = keys.Select(key => hasty.Get(key).AsTask()).ToList();
        await Task.WhenAll(reads).Quietly();
        violations.AddRange(keys.Where((_, index) => reads[index] is { IsCompletedSuccessfully: true, Result: not { Value: [1] } })
            .Select(key => $"'{key}' has an old value after a full stop"));
        var waitingFor = cluster.Store.WaitingFor;
        if (reads.Exists(read => read.IsFaulted) && !away.Exists(silo => waitingFor.Contains(silo.Info.Name)))
        {
            violations.Add($"some keys are unavailable, and the status names none of {Names(away)}");
        }
    }

    // Silos that died earlier and were replaced may be named too, since nobody knows that their disks are stale.
    private async Task GoOnWithout(string[] silos)
    {
        log($"recover without {string.Join(' ', silos)}");
        await client.RecoverWithout(silos.Union(cluster.Store.WaitingFor));
        await client.AcceptLoss();
    }
}
