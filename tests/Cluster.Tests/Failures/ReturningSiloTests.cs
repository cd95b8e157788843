namespace OrleansOverlay.Cluster.Tests;

/// <summary>Silos with data folders that come back in an awkward order, or not at all.</summary>
[Trait("Size", "Sweep")]
public sealed class ReturningSiloTests
{
    private static readonly string[] Names = [.. Enumerable.Range(0, 40).Select(number => $"k{number}")];

    [Fact]
    public async Task A_silo_that_missed_writes_waits_for_the_others_and_after_a_recovery_they_overwrite_nothing()
    {
        await using var cluster = await TestCluster.Start(silos: 3, durable: true, redis: null, "StoreDeadline=00:00:10");
        var overlay = await cluster.Create(12);
        await Write(overlay, 1);
        var silos = cluster.Local.Silos;
        await silos[0].Kill();
        await overlay.Healed(silos: 2);
        await Write(overlay, 2);
        await Task.WhenAll(silos[1].Kill(), silos[2].Kill());

        await cluster.Local.Restart(silos[0].Name, Token);

        await cluster.Reconnect();
        overlay = (await cluster.Client.Find(overlay.Name, Token))!;
        await Until("it says whom it waits for", async () => (await overlay.Keys.Status(Token)).WaitingFor.Count == 2);
        var status = (await cluster.Console("status", "--json", "--overlay", overlay.Name)).Ok();
        Assert.Equal([silos[1].Name, silos[2].Name], status.Json["waitingFor"]!.AsArray().Select(name => (string)name!));
        (await cluster.Console("get", Names[0], "--overlay", overlay.Name)).Refused(3, "too few of the silos");

        (await cluster.Console("recover", "--without", silos[1].Name, silos[2].Name)).Ok();
        await overlay.Healed(silos: 1);
        await AllHold(overlay, 1);
        await Write(overlay, 3);
        await Task.WhenAll(cluster.Local.Restart(silos[1].Name, Token), cluster.Local.Restart(silos[2].Name, Token));
        await overlay.Healed(silos: 3);
        await cluster.Local.Silos[0].Kill();
        await overlay.Healed(silos: 2);
        await overlay.Join("last", cancellation: Token);
        await AllHold(overlay, 3);
    }

    [Fact]
    public async Task Evicting_every_copy_of_a_partition_loses_nothing_once_those_silos_restart()
    {
        await using var cluster = await TestCluster.Start(silos: 4, durable: true);
        var overlay = await cluster.Create(24);
        await overlay.Healed(silos: 4);
        await using var load = await Workload.Start(overlay);
        var evicted = cluster.Local.Silos.Skip(1).ToList();

        await Task.WhenAll(evicted.Select(silo => Programs.Signal(silo.Pid, "STOP")));
        await Until(
            "the survivor waits for them", async () => (await overlay.Keys.Status(Token)) is { Hosts.Length: 1, WaitingFor.Count: 3 });
        Assert.Empty((await overlay.Keys.Status(Token)).LostRanges);
        await Task.WhenAll(evicted.Select(silo => Programs.Signal(silo.Pid, "CONT")));
        Assert.DoesNotContain(false, await Task.WhenAll(evicted.Select(silo => silo.EndsWithin(Limit, Token))));
        await Task.WhenAll(evicted.Select(silo => cluster.Local.Restart(silo.Name, Token)));

        await overlay.Healed(silos: 4);
        await load.Verify(Keys.Of(overlay.Keys));
    }

    private static Task<WriteResult[]> Write(Overlay overlay, byte value) =>
        Task.WhenAll(Names.Select(key => overlay.Keys.Put(key, [value], null, Token).AsTask()));

    private static async Task AllHold(Overlay overlay, byte value) => Assert.All(
        await Task.WhenAll(Names.Select(key => overlay.Keys.Get(key, Token).AsTask())), found => Assert.Equal([value], found?.Value ?? []));
}
