using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;
using Orleans.Serialization;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>This file has no <c>using</c> for the silo's package, since registration needs none.</summary>
public sealed class RegistrationTests
{
    [Fact]
    public async Task Options_come_from_the_configuration_and_code_overrules_it_and_the_health_check_follows_the_silo()
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.Configuration.AddCommandLine(
        [
            "Overlay:MemoryBudgetMiB=7", "Overlay:Machine=configured",
            "Orleans:GrainStorage:notes:ProviderType=Overlay", "Orleans:GrainStorage:notes:Copies=1",
        ]);
        builder.UseOrleans(silo => silo
            .UseLocalhostClustering(Silo.Ports.Free(System.Net.IPAddress.Loopback), gatewayPort: 0)
            .AddOverlay(options => options.Machine = "coded")
            .AddOverlay());
        builder.Services.AddHealthChecks().AddOverlay();
        using var host = builder.Build();
        var options = host.Services.GetRequiredService<IOptions<Grains.OverlayOptions>>().Value;
        Assert.Equal((7, "coded"), (options.MemoryBudgetMiB, options.Machine));
        Assert.EndsWith("is starting", (await Health()).Description, StringComparison.Ordinal);

        await host.StartAsync(Token);
        await Until("the silo is healthy", async () => (await Health()).Status == HealthStatus.Healthy);
        var overlay = await host.Services.GetRequiredService<OverlayClient>().Open("grains-notes", Token);
        Assert.Equal(1, overlay.Info.Copies);

        await host.Services.GetRequiredService<OverlayClient>().Create("three-copies", Blueprint.Parse("dex"), cancellation: Token);
        var thin = await Health();
        Assert.Equal((HealthStatus.Degraded, "'three-copies' has 1 of its 3 copies"), (thin.Status, thin.Description));

        await host.StopAsync(Token);
        Assert.Equal(HealthStatus.Unhealthy, (await Health()).Status);

        async Task<HealthReportEntry> Health() =>
            (await host.Services.GetRequiredService<HealthCheckService>().CheckHealthAsync(Token)).Entries["overlay"];
    }

    [Fact]
    public void A_refusal_keeps_its_reason_on_the_wire_and_has_a_stand_in_where_its_type_is_unknown()
    {
        using var services = new ServiceCollection().AddSerializer().BuildServiceProvider();
        var serializer = services.GetRequiredService<Serializer>();
        var bytes = serializer.SerializeToArray<Exception>(new OrleansException("outer", new OverlayException(Refusal.Lost, "gone")));

        var known = Assert.IsType<OverlayException>(serializer.Deserialize<Exception>(bytes)!.InnerException);
        Assert.Equal((Refusal.Lost, "gone"), (known.Refusal, known.Message));

        Assert.Equal(-1, bytes.AsSpan().IndexOf("OverlayException,"u8));
        "Unknown"u8.CopyTo(bytes.AsSpan(bytes.AsSpan().IndexOf("OverlayException"u8)));
        var standIn = Assert.IsType<UnavailableExceptionFallbackException>(serializer.Deserialize<Exception>(bytes)!.InnerException);
        Assert.Equal(("Lost", "gone"), (standIn.Data["Refusal"], standIn.Message));
    }
}
