namespace OrleansOverlay.Cluster.Tests;

/// <summary>What a package brings is what lies beside a program that references nothing else of ours.</summary>
public sealed class DependencyTests
{
    [Fact]
    public void The_storage_package_brings_no_overlay()
    {
        var ours = LibrariesOf("DurableGrains").Where(name => name.StartsWith("OrleansOverlay", StringComparison.Ordinal));

        Assert.Equal(
            ["OrleansOverlay.Storage", "OrleansOverlay.Storage.Core", "OrleansOverlay.Store"],
            ours.Order(StringComparer.Ordinal));
    }

    [Fact]
    public void The_client_package_brings_neither_RocksDB_nor_the_server_of_Orleans()
    {
        string[] forSilos = ["Orleans.Runtime", "OrleansOverlay.Storage", "RocksDbSharp"];

        Assert.Empty(forSilos.Except(LibrariesOf("DurableGrains")));
        Assert.Contains("OrleansOverlay.Interfaces", LibrariesOf("Gossip"));
        Assert.Empty(forSilos.Intersect(LibrariesOf("Gossip")));
    }

    private static IEnumerable<string> LibrariesOf(string sample) =>
        new DirectoryInfo(Path.GetDirectoryName(Programs.Sample(sample, "any").FileName)!).EnumerateFiles("*.dll")
            .Select(file => Path.GetFileNameWithoutExtension(file.Name));
}
