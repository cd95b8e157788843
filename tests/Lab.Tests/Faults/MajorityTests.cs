using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Disk;
using OrleansOverlay.Protocols.Store;
using static OrleansOverlay.Lab.Tests.Faults.SimulatedStore;

namespace OrleansOverlay.Lab.Tests.Faults;

/// <summary>Who may go on among silos with data folders, when disks are lost, old, cloned or hung.</summary>
public sealed class MajorityTests
{
    private readonly SimulatedCluster cluster = OnDisks();

    [Fact]
    public void Two_deaths_of_three_stop_the_store_until_one_returns() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var dead = cluster.Members.Skip(1).ToList();

        cluster.Kill(dead);
        await cluster.Sleep(15);

        Assert.All(await cluster.Refusals(), refusal => Assert.Equal(Refusal.Unavailable, refusal));
        Assert.Equal(["silo-2", "silo-3"], cluster.Store.WaitingFor);
        cluster.Restart(dead[0]);
        await client.AllAre(1);
    });

    [Fact]
    public void A_rolling_restart_bears_a_lost_disk() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var (stopped, lost) = (cluster.Members[0], cluster.Members[1]);
        await cluster.Drain(stopped);
        await client.WriteAll(2);

        cluster.Kill(lost);
        cluster.Restart(lost, new SimulatedDisk(cluster.World));
        cluster.Restart(stopped);

        await client.AllAre(2);
        await cluster.Rest();
        Assert.Equal(3, cluster.Table!.Seats.Length);
    });

    [Fact]
    public void Three_silos_become_one_by_consent_and_the_other_folders_keep_what_they_held() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var silos = cluster.Members.ToList();
        await cluster.Drain(silos[0]);
        await client.WriteAll(2);
        await cluster.Drain(silos[1]);
        await client.WriteAll(3);

        cluster.LosePower();
        silos[..2].ForEach(silo => cluster.Restart(silo));
        await cluster.Sleep(15);

        Assert.Equal(["silo-3"], cluster.Store.WaitingFor);
        await client.RecoverWithout(["silo-3"], Never);
        await client.AllAre(2);
    });

    [Fact]
    public void Silos_whose_stops_overlap_serve_to_the_end_and_need_no_one_of_them_again() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var silos = cluster.Members.ToList();

        await Task.WhenAll(silos.Select(async (silo, index) =>
        {
            await cluster.Sleep(0.3 * index);
            await cluster.Drain(silo, whileStopping: () => index == 2 ? client.WriteAll(2) : Task.CompletedTask);
        }));
        silos[..2].ForEach(silo => cluster.Restart(silo));

        await client.AllAre(2);
    });

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void A_folder_that_is_restored_from_an_older_copy_rolls_nothing_back(int restored) => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var backup = cluster.Members[restored].Disk!.Copy();
        await client.WriteAll(2);
        await client.WriteAll(3);

        foreach (var (index, silo) in cluster.LosePower().Index())
        {
            cluster.Restart(silo, index == restored ? backup : null);
        }

        await client.AllAre(3);
        await cluster.Rest();
        Assert.Empty(Audit.Copies(cluster, cluster.Store));
    });

    [Fact]
    public void A_copy_of_a_running_silos_folder_and_a_silo_with_no_folder_are_refused() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var causes = cluster.Departures();

        cluster.Start("clone", "machine-0", cluster.Members[1].Disk!.Copy());
        cluster.Start("odd", "machine-0", disk: null);
        await cluster.Until(() => causes.Count == 2);

        Assert.Contains("is a copy of the one that silo-2 runs on", causes["clone"].Message, StringComparison.Ordinal);
        Assert.Contains("has no data folder", causes["odd"].Message, StringComparison.Ordinal);
        await client.WriteAll(2);
    });

    [Fact]
    public void An_empty_folder_that_starts_first_after_a_full_stop_founds_nothing() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var silos = cluster.LosePower();

        cluster.Restart(silos[0], new SimulatedDisk(cluster.World));
        await cluster.Sleep(15);

        Assert.All(await cluster.Refusals(), refusal => Assert.Equal(Refusal.Unavailable, refusal));
        silos[1..].ForEach(silo => cluster.Restart(silo));
        await client.AllAre(1);
    });

    [Fact]
    public void A_lone_copy_that_is_fresh_from_its_disk_waits_while_the_two_others_are_absent() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 5);
        var holders = cluster.Members.Where(silo => silo.CopyOf(Keys[0]).IsInSync).ToList();
        var backup = holders[0].Disk!.Copy();
        await client.WriteAll(2);
        await client.WriteAll(3);

        cluster.LosePower().Except(holders).ToList().ForEach(silo => cluster.Restart(silo));
        cluster.Restart(holders[0], backup);
        await cluster.Sleep(30);

        Assert.Equal(Refusal.Unavailable, (await cluster.Refusals())[0]);
        Assert.Equal(holders[1..].Select(silo => silo.Info.Name), cluster.Store.WaitingFor);
        holders[1..].ForEach(silo => cluster.Restart(silo));
        await client.AllAre(3);
    });

    [Fact]
    public void A_folder_with_writes_that_the_cluster_went_on_without_is_set_aside_untouched() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var backups = cluster.Members.Select(silo => silo.Disk!.Copy()).ToList();
        await client.WriteAll(2);
        await client.WriteAll(3);
        var silos = cluster.LosePower();
        cluster.Restart(silos[0], backups[0]);
        cluster.Restart(silos[1], backups[1]);
        await client.AllAre(1);

        var causes = cluster.Departures();
        var ahead = cluster.Restart(silos[2]);
        await cluster.Until(() => causes.Count > 0);

        Assert.True(causes["silo-3"] is Expulsion { SetsAside: true });
        Assert.All(Keys, key => Assert.Equal(3, ahead.CopyOf(key).Replica.Find(Position.Hashed(key)).Value![0]));
    });

    [Fact]
    public void A_silo_whose_syncs_hang_leaves_after_ten_seconds_and_writes_go_on() => cluster.Run(async () =>
    {
        var client = await cluster.StartFull(silos: 3);
        var causes = cluster.Departures();

        cluster.Members[0].Disk!.Hangs = true;

        Assert.InRange(await cluster.LongestWait(client, Keys), 9.5, 13);
        Assert.IsType<DiskFailure>(causes["silo-1"]);
    });

    [Fact]
    public void Of_two_clusters_that_meet_the_younger_stops()
    {
        var younger = OnDisks();
        younger.World.ClockSpread = cluster.World.ClockSpread = 0;
        younger.Run(async () =>
        {
            // Its disks must not have the ids of the other's.
            _ = younger.World.Random.Next();
            await younger.Sleep(10);
            await younger.StartFull(silos: 1);
        });
        cluster.Run(async () =>
        {
            var client = await cluster.StartFull(silos: 3);
            var causes = cluster.Departures();

            cluster.Start("stranger", "machine-0", younger.Members[0].Disk!.Copy(cluster.World));
            await cluster.Until(() => causes.Count > 0);

            Assert.Contains("has met another cluster", causes["stranger"].Message, StringComparison.Ordinal);
            await client.WriteAll(2);
        });
    }
}
