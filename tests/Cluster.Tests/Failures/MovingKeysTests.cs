using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// Silos come and go while keys are on their way. The rate is low, so that a few megabytes keep a move going for seconds.
/// </summary>
[Trait("Size", "Sweep")]
public sealed class MovingKeysTests : IAsyncLifetime
{
    private const int Ballast = 300, BallastBytes = 20_000;

    private TestCluster cluster = null!;
    private Overlay overlay = null!;

    private enum Part
    {
        Source,
        Target,
        OtherCopy,
    }

    public async ValueTask InitializeAsync()
    {
        cluster = await TestCluster.Start(silos: 5, redis: null, "MoveRateMiB=1");
        overlay = await cluster.Create(60);
        var entries = Enumerable.Range(0, Ballast).Select(number => KeyValuePair.Create($"ballast/{number}", new byte[BallastBytes]));
        await overlay.Keys.PutMany(entries.ToAsyncEnumerable(), Token);
        await overlay.Healed(silos: 5);
    }

    public ValueTask DisposeAsync() => cluster?.DisposeAsync() ?? default;

    [Theory]
    [InlineData("KILL")]
    [InlineData("STOP")]
    public async Task Histories_stay_linearizable_when_the_source_the_target_or_another_copy_of_a_move_dies(string signal)
    {
        await using var load = await Workload.Start(overlay);
        foreach (var part in Enum.GetValues<Part>())
        {
            var added = await cluster.Local.AddSilo(Token);
            var victim = await WhileMovingTo(added, part);

            await Programs.Signal(victim.Pid!.Value, signal);

            await Until("it is evicted", async () => (await cluster.Client.Link.Refresh()).Find(victim.Id) is null);
            await load.Advances();
            await (signal == "STOP" ? Programs.Signal(victim.Pid.Value, "CONT") : Task.CompletedTask);
            await overlay.Healed(silos: 5);
        }

        await NothingIsLost(load);
    }

    [Fact]
    public async Task Replacing_each_silo_as_soon_as_the_last_is_ready_and_then_stopping_four_at_once_loses_no_key()
    {
        await using var load = await Workload.Start(overlay);
        foreach (var (index, silo) in cluster.Local.Silos.Index())
        {
            await Programs.Signal(silo.Pid, index == 4 ? "TERM" : "KILL");
            Assert.True(await silo.EndsWithin(Limit, Token));
            await (await cluster.Local.Restart(silo.Name, Token)).UntilReady(cluster.Client, Token);
            Assert.Equal(0, (await overlay.Keys.Status(Token)).MissingCopies);
            await overlay.Apply(Enumerable.Range(0, 10).Select(number => Change.Join($"later-{index}-{number}")), Token);
        }

        var leaving = cluster.Local.Silos.Skip(1).ToList();
        await Task.WhenAll(leaving.Select(silo => Programs.Signal(silo.Pid, "TERM")));

        Assert.DoesNotContain(false, await Task.WhenAll(leaving.Select(silo => silo.EndsWithin(Limit, Token))));
        await overlay.Healed(silos: 1);
        await NothingIsLost(load);
    }

    /// <summary>Returns a silo with the given part in a move, while that move has bytes left.</summary>
    private async Task<SiloCard> WhileMovingTo(SiloProcess added, Part part)
    {
        HostId? found = null;
        var silos = await cluster.Silos();
        await Until($"{added.Name} is known", async () => Array.Exists(silos = await cluster.Silos(), silo => silo.Pid == added.Pid));
        var target = silos.Single(silo => silo.Pid == added.Pid).Id;
        await Until("keys are on their way to it", async () =>
        {
            var source = (await overlay.Keys.Status(Token)).Hosts.FirstOrDefault(host => host.BytesToCopy > 0 && host.Host != target);
            found = source is null ? null : part switch
            {
                Part.Source => source.Host,
                Part.Target => target,
                _ => silos.Select(silo => silo.Id).First(host => host != source.Host && host != target),
            };
            return found is not null;
        });
        return silos.Single(silo => silo.Id == found);
    }

    private async Task NothingIsLost(Workload load)
    {
        await load.Verify(Keys.Of(overlay.Keys));
        var kept = await overlay.Keys.ScanAll(KeyRange.All, Token).CountAsync(entry => entry.Value.Length == BallastBytes, Token);
        Assert.Equal(Ballast, kept);
    }
}
