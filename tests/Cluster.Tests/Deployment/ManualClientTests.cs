using System.Net;
using System.Text.RegularExpressions;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using OrleansOverlay.Silo;
using StackExchange.Redis;

namespace OrleansOverlay.Cluster.Tests;

public sealed partial class ManualClientTests
{
    /// <summary>Orleans keeps the silos under the key <c>ServiceId/members/ClusterId</c>.</summary>
    [Fact, Trait("Size", "Sweep")]
    public async Task A_client_with_the_ids_of_any_example_finds_the_silos_through_Redis()
    {
        await using var redis = new RedisServer();
        await redis.Start();
        await using var cluster = await TestCluster.Start(silos: 1, redis.Address);
        var overlay = await cluster.Create(1);
        var examples = Directory.GetFiles(Path.Combine(PublicApi.Checkout, "docs"), "*.md", SearchOption.AllDirectories)
            .Append(Path.Combine(PublicApi.Checkout, "samples", "Gossip", "Program.cs"))
            .SelectMany(File.ReadLines).Where(line => SetsId().IsMatch(line)).Distinct().ToList();

        Assert.NotEmpty(examples);
        foreach (var example in examples)
        {
            var builder = Host.CreateEmptyApplicationBuilder(null);
            builder.UseOrleansClient(client => client.AddOverlayClient()
                .UseRedisClustering(
                    options => options.ConfigurationOptions = ConfigurationOptions.Parse(new Uri(redis.Address).Authority))
                .UseConnectionRetryFilter((_, _) => Task.FromResult(false))
                .Configure<ClusterOptions>(options => Follow(example, options)));
            using var host = builder.Build();
            await host.StartAsync(Token);
            Assert.NotNull(await host.Services.GetRequiredService<OverlayClient>().Find(overlay.Name, Token));
            await host.StopAsync(Token);
        }
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task The_console_finds_an_application_whose_two_ids_differ_by_its_flags()
    {
        await using var redis = new RedisServer();
        await redis.Start();
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleans(silo => silo
            .UseRedisClustering(new Uri(redis.Address).Authority)
            .Configure<ClusterOptions>(options => (options.ServiceId, options.ClusterId) = ("shop", "blue"))
            .ConfigureEndpoints(IPAddress.Loopback, Ports.Free(IPAddress.Loopback), Ports.Free(IPAddress.Loopback))
            .AddOverlayGrainStorage("notes"));
        using var host = builder.Build();
        await host.StartAsync(Token);
        string[] list = ["list", "--cluster", redis.Address, "--cluster-id", "blue"];

        var (found, missed) =
            (await Programs.ConsoleHere([.. list, "--service-id", "shop"]), await Programs.ConsoleHere(list));

        await host.StopAsync(Token);
        Assert.Contains("grains-notes", found.Ok().Text, StringComparison.Ordinal);
        missed.Refused(3, "ClusterId=blue and ServiceId=blue");
    }

    private static void Follow(string example, ClusterOptions options)
    {
        foreach (Match assignment in SetsId().Matches(example))
        {
            typeof(ClusterOptions).GetProperty(assignment.Groups["id"].Value)!.SetValue(options, "overlay");
        }
    }

    [GeneratedRegex("""options\.(?<id>ClusterId|ServiceId) = (?=.*"overlay")""")]
    private static partial Regex SetsId();
}
