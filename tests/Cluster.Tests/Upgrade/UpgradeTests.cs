using Microsoft.Extensions.Logging.Abstractions;
using OrleansOverlay.Grains;
using OrleansOverlay.Protocols.Disk;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Real silos on the folders of an <see cref="OldCluster"/>.</summary>
[Trait("Size", "Sweep")]
public sealed class UpgradeTests
{
    public static TheoryData<string> Clusters => OldCluster.All;

    [Theory]
    [MemberData(nameof(Clusters))]
    public async Task The_folders_of_release_0_2_open_with_every_key_version_deadline_node_and_overlay(string name)
    {
        await using var cluster = new TestCluster();
        var expected = OldCluster.Extract(name, cluster.Local.Folder);
        if (name == "killed-5")
        {
            // The nodes of the silo that was killed early died with it, and only the old registry says which they were.
            var records = OldRecords.Of(name);
            expected = [.. expected.Select(overlay => overlay with { Nodes = records.Nodes(overlay.Name) })];
        }

        await cluster.Local.Up(silos: 1, redis: null, ["Founders=0"], Token, durable: true);
        await cluster.Reconnect();

        await Check(cluster, expected);
        var path = Path.Combine(cluster.Local.Data.Of("silo-1"), FolderLabel.FileName);
        var label = await File.ReadAllTextAsync(path, Token);
        Assert.StartsWith("""{"format":2,"service":"overlay",""", label, StringComparison.Ordinal);
    }

    [Fact]
    public async Task An_upgraded_folder_keeps_nothing_of_the_old_registry()
    {
        await using var cluster = new TestCluster();
        var expected = OldCluster.Extract("killed-3", cluster.Local.Folder);
        await cluster.Local.Up(silos: 1, redis: null, ["Founders=0"], Token, durable: true);
        await cluster.Reconnect();
        await Check(cluster, expected);

        await Task.WhenAll(cluster.Local.Running.Select(process => process.Kill()));

        var old = OldRecords.Of("killed-3");
        Assert.All(old.Folders, folder =>
        {
            var owner = new FolderOwner("overlay", "overlay", folder.Silo.Name);
            using var disk = DataFolder.Open(cluster.Local.Data.Of(folder.Silo.Name), owner, NullLogger.Instance, () => { });
            Assert.Empty(old.Spaces.SelectMany(space => disk.Read(space.Id, Table.Nodes)));
            Assert.Empty(old.Spaces.SelectMany(space => disk.Read(space.Id, Table.Keepers)));
        });
    }

    [Fact]
    public async Task The_upgrade_names_a_missing_folder_and_goes_on_after_every_silo_was_killed_once_it_had_begun()
    {
        await using var cluster = new TestCluster();
        var expected = OldCluster.Extract("killed-3", cluster.Local.Folder);
        cluster.Local.Data.SetRetired("silo-3", true);
        await cluster.Local.Up(silos: 1, redis: null, ["Founders=0"], Token, durable: true);
        await cluster.Reconnect();
        await Until("silo-3 alone is waited for", async () =>
            await cluster.Client.Silos(Token) is { Awaited: [{ Name: "silo-3" }] });
        Assert.Equal(["silo-3"], (await (await cluster.Client.Open("plain", Token)).Status(Token)).WaitingFor);

        var log = Path.Combine(cluster.Local.Folder, "silo-1.log");
        using var starting = CancellationTokenSource.CreateLinkedTokenSource(Token);
        var start = cluster.Local.Restart("silo-3", starting.Token);
        await Until("the keys are being put", () =>
            File.ReadAllText(log).Contains(Importer.Reason, StringComparison.Ordinal));
        await starting.CancelAsync();
        await Task.WhenAll(cluster.Local.Running.Select(process => process.Kill()));
        await start.Quietly();
        await cluster.PowerCycle();
        await cluster.Reconnect();

        await Check(cluster, expected);
    }

    private static async Task Check(TestCluster cluster, ExpectedOverlay[] expected)
    {
        var silos = cluster.Local.Silos.Count;
        await Until("the store runs", async () =>
            await cluster.Client.Silos(Token) is { Awaited: [] } map && map.Silos.Length == silos);
        Assert.Equal(
            expected.Select(overlay => (overlay.Name, overlay.Kind, overlay.Copies)).Order(),
            (await cluster.Client.List(Token)).Select(info => (info.Name, info.Blueprint.Kind, info.Copies)).Order());
        foreach (var old in expected)
        {
            var overlay = await cluster.Client.Open(old.Name, Token);
            Assert.Equal(old.Nodes.Order(StringComparer.Ordinal), (await overlay.Healed(silos)).Names());
            if (overlay.Protocol.HasKeySpace)
            {
                old.Check(await overlay.Keys.ScanAll(KeyRange.All, Token).ToListAsync(Token));
            }
        }
    }
}
