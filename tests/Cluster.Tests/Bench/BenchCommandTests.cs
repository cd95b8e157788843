namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class BenchCommandTests(SharedCluster shared)
{
    private readonly TestCluster cluster = shared.Cluster;

    [Fact]
    public async Task A_run_reports_its_figures_and_leaves_the_users_keys_as_they_were()
    {
        var overlay = await cluster.Create(5);
        await overlay.Keys.Put("mine", [1], null, Token);

        var report = (await cluster.Console(
            "bench", "--overlay", overlay.Name, "--seconds", "0.2", "--keys", "200", "--callers", "4", "--json")).Ok().Json;

        Assert.True(
            (double)report["opsPerSecond"]! > 0 && (double)report["p50Ms"]! > 0 && (double)report["p99Ms"]! >= (double)report["p50Ms"]!);
        Assert.Equal(["mine"], await overlay.Keys.ScanAll(KeyRange.All, Token).Select(entry => entry.Key).ToListAsync(Token));
    }

    [Fact]
    public async Task A_workload_that_scans_needs_an_ordered_kind()
    {
        var file = Path.Combine(cluster.Local.Folder, "scans");
        await File.WriteAllTextAsync(file,
            "recordcount=200\nreadproportion=0\nupdateproportion=0\nscanproportion=0.9\ninsertproportion=0.1\nmaxscanlength=20", Token);
        var (hashed, ordered) = (await cluster.Create(3), await cluster.Create(3, Blueprint.Parse("skip-graph")));

        (await cluster.Console("bench", file, "--overlay", hashed.Name)).Refused(2, "does not keep keys in order");
        var report = (await cluster.Console("bench", file, "--overlay", ordered.Name, "--seconds", "0.2", "--json")).Ok().Json;

        Assert.True((long)report["requests"]!["scan"]!["operations"]! > 0);
        Assert.Equal(0, (await ordered.Keys.Status(Token)).Keys);
    }
}
