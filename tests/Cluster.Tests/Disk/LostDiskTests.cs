using System.Net;
using static OrleansOverlay.Cluster.Tests.ThreeFolders;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Full stops after which a disk is gone or old. One needs no operator, and two cost no data that the third has.</summary>
[Trait("Size", "Sweep")]
public sealed class LostDiskTests(ThreeFolders silos) : IClassFixture<ThreeFolders>
{
    [Fact]
    public async Task Silos_whose_stops_overlap_do_not_need_the_last_ones_disk()
    {
        var value = await silos.WriteAll();

        await silos.Stop(All);
        silos.LoseDisk("silo-3");
        await silos.Start(All);

        await silos.Whole();
        await silos.AllAre(value);
    }

    [Fact]
    public async Task Silos_that_stop_one_by_one_wait_for_the_last_and_recover_keeps_what_the_other_folders_hold()
    {
        await silos.WriteAll();
        await silos.Stop("silo-1");
        var value = await silos.WriteAll();
        await silos.Stop("silo-2");
        await silos.Stop("silo-3");

        var lost = silos.IdOf("silo-3");
        silos.LoseDisk("silo-3");
        await silos.Start(All);
        Assert.Contains($"silo-3 (folder {lost}", await silos.IsNotReady("silo-1", "lacks a majority"), StringComparison.Ordinal);
        (await silos.Cluster.Console("recover", "--without", "silo-3")).Ok();

        await silos.Whole();
        await silos.AllAre(value);
    }

    [Fact]
    public async Task A_folder_that_is_restored_from_an_older_copy_rolls_nothing_back()
    {
        await silos.WriteAll();
        var backup = await silos.BackUp("silo-1");
        var value = await silos.WriteAll();

        await silos.Kill(All);
        silos.LoseDisk("silo-1");
        Directory.Move(backup, silos.FolderOf("silo-1"));
        await silos.Start(All);

        await silos.Whole();
        await silos.AllAre(value);
    }

    [Fact]
    public async Task An_empty_replacement_that_starts_first_serves_nothing_and_needs_no_operator_once_the_others_are_back()
    {
        var value = await silos.WriteAll();

        await silos.Kill(All);
        silos.LoseDisk("silo-1");
        await silos.Start("silo-1");

        await silos.IsNotReady("silo-1", "has had silos with data, and none of them is back");
        foreach (var path in (string[])["/v1/overlays", $"/v1/overlays/{OverlayName}/keys/k0"])
        {
            Assert.Equal(HttpStatusCode.ServiceUnavailable, (await silos.Get("silo-1", path)).Status);
        }

        await silos.Start("silo-2", "silo-3");
        await silos.Whole();
        await silos.AllAre(value);
    }

    [Fact]
    public async Task Two_lost_disks_are_given_up_by_their_folders_ids_and_the_third_has_every_write()
    {
        var value = await silos.WriteAll();
        string[] lost = [silos.IdOf("silo-2"), silos.IdOf("silo-3")];

        await silos.Kill(All);
        silos.LoseDisk("silo-2");
        silos.LoseDisk("silo-3");
        await silos.Start(All);
        var obstacle = await silos.IsNotReady("silo-1", "lacks a majority");
        Assert.All(lost, id => Assert.Contains($"folder {id}", obstacle, StringComparison.Ordinal));
        (await silos.Cluster.Console(["recover", "--without", .. lost])).Ok();

        await silos.Whole();
        await silos.AllAre(value);
    }
}
