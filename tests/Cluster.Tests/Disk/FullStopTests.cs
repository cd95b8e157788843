namespace OrleansOverlay.Cluster.Tests;

[Trait("Size", "Sweep")]
public sealed class FullStopTests
{
    /// <summary>How many times every silo is killed. The default is once in each situation.</summary>
    private const string StopsVariable = "OVERLAY_TEST_STOPS";

    private readonly HashSet<string> nodes = [.. Enumerable.Range(1, 12).Select(number => $"n{number}")];

    [Fact]
    public async Task Killing_every_silo_under_load_loses_nothing_also_during_a_move_and_a_rebuild()
    {
        var stops = int.Parse(Environment.GetEnvironmentVariable(StopsVariable) ?? "3", provider: null);
        await using var cluster = await TestCluster.Start(3, durable: true, null, "IdleBeforeRebuild=01:00:00", "MoveRateMiB=1");

        // With two copies on three silos, a silo's death leaves data to move.
        var overlay = await cluster.Client.Create("kept", Blueprint.Parse("dex"), copies: 2, Token);
        await overlay.Apply(nodes.Select(node => Change.Join(node)), Token);
        var ballast = Enumerable.Range(0, 40)
            .Select(key => new KeyRecord($"ballast {key}", new byte[200_000], DateTimeOffset.UtcNow.AddDays(1)));
        await overlay.Keys.PutMany(ballast.ToAsyncEnumerable(), Token);
        var before = await Ballast(overlay);
        await using var load = await Workload.Start(Keys.Of(overlay.Keys), Keys.Of(overlay.Keys));

        for (var stop = 0; stop < stops; stop++)
        {
            await ((stop % 3) switch
            {
                1 => BeginMove(cluster, overlay),
                2 => BeginRebuild(overlay),
                _ => Task.CompletedTask,
            });
            await cluster.PowerCycle();
            await load.Advances();
            Assert.Equal(nodes.Order(StringComparer.Ordinal), (await overlay.Healed(silos: 3)).Names());
        }

        await load.Verify(Keys.Of(overlay.Keys));
        Assert.Equal(before, await Ballast(overlay));
    }

    private static async Task<(string, long, DateTimeOffset?)[]> Ballast(Overlay overlay) =>
        await overlay.Keys.ScanPrefix("ballast ", Token).Select(entry => (entry.Key, entry.Version, entry.Deadline)).ToArrayAsync(Token);

    private static async Task BeginMove(TestCluster cluster, Overlay overlay)
    {
        await cluster.Kill((await cluster.Silos())[0]);
        await Until("copies are being moved", async () => (await overlay.Keys.Status(Token)).BytesToCopy > 0);
    }

    private Task BeginRebuild(Overlay overlay)
    {
        var growing = true;
        return Until("a rebuild is under way", async () =>
        {
            growing = nodes.Count < 12 || (growing && nodes.Count < 150);
            var node = growing ? $"n{nodes.Count + 1}" : $"n{nodes.Count}";
            await (growing ? overlay.Join(node, cancellation: Token) : overlay.Leave(node, Token));
            _ = growing ? nodes.Add(node) : nodes.Remove(node);
            return (await overlay.Status(Token)).Rebuilding;
        });
    }
}
