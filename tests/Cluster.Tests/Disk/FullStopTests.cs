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
            var mayHaveCrashed = stop % 3 == 1 ? await BeginMove(cluster, overlay) : [];
            if (stop % 3 == 2)
            {
                await BeginRebuild(overlay);
            }

            await cluster.PowerCycle();
            await load.Advances();
            var missing = nodes.Except((await overlay.Healed(silos: 3)).Names()).Order(StringComparer.Ordinal).ToList();
            if (missing.Count > 0)
            {
                // Nodes with no lease crash with a silo that dies alone, if the others heal that before they stop too.
                Assert.Equal(mayHaveCrashed, missing);
                await overlay.Apply(missing.Select(node => Change.Join(node)), Token);
            }

            Assert.Equal(nodes.Order(StringComparer.Ordinal), (await overlay.Healed(silos: 3)).Names());
        }

        await load.Verify(Keys.Of(overlay.Keys));
        Assert.Equal(before, await Ballast(overlay));
    }

    private static async Task<(string, long, DateTimeOffset?)[]> Ballast(Overlay overlay) =>
        await overlay.Keys.ScanPrefix("ballast ", Token).Select(entry => (entry.Key, entry.Version, entry.Deadline)).ToArrayAsync(Token);

    /// <returns>The nodes of the silo that it kills.</returns>
    private static async Task<string[]> BeginMove(TestCluster cluster, Overlay overlay)
    {
        var (victim, view) = ((await cluster.Silos())[0], await overlay.View(thorough: false, Token));
        await cluster.Kill(victim);
        await Until("copies are being moved", async () => (await overlay.Keys.Status(Token)).BytesToCopy > 0);
        return [.. view.Names(node => node.Host == victim.Id)];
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
