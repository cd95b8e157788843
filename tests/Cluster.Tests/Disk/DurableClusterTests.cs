namespace OrleansOverlay.Cluster.Tests;

public sealed class DurableClusterTests
{
    [Fact]
    [Trait("Size", "Sweep")]
    public async Task The_list_of_overlays_outlives_every_silo_and_no_returning_folder_can_spoil_it()
    {
        await using var cluster = await TestCluster.Start(silos: 3, durable: true);
        var kept = await cluster.Client.Create("kept", Blueprint.Parse("chord", "routing=non"), copies: 2, Token);
        await cluster.Client.Create("dropped", Blueprint.Parse("dex"), cancellation: Token);
        (await cluster.Console("silo", "--data", cluster.Local.Data.Of("silo-1"), "--silo-port=0", "--gateway-port=0", "--http-port=0"))
            .Refused(2, "is in use by another silo");
        (await cluster.Console("cluster", "start-silo", "silo-1")).Refused(2, "already running");
        (await cluster.Console("cluster", "start-silo", "silo-9")).Refused(2, "there has been no silo 'silo-9'");

        await cluster.Kill((await cluster.Silos())[1]);
        await cluster.Resize(2);
        await cluster.Client.Drop("dropped", Token);
        await cluster.PowerCycle();

        await Until("all silos are back", async () =>
            (await cluster.Silos()).Select(silo => silo.Name).SequenceEqual(["silo-1", "silo-2", "silo-3"]));
        var back = Assert.Single(await cluster.Client.List(Token));
        Assert.Equal((kept.Info.Id, $"{kept.Info.Blueprint}", 2), (back.Id, $"{back.Blueprint}", back.Copies));

        Assert.Contains("Its data stays in", (await cluster.Console("cluster", "down")).Ok().Text, StringComparison.Ordinal);
        (await cluster.Console("cluster", "up")).Refused(2, "add --durable");
    }
}
