using System.Collections.Concurrent;
using System.Net;
using Microsoft.AspNetCore.Connections;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using OrleansOverlay.Grains;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class GateCallTests(SharedCluster shared)
{
    private readonly TestCluster cluster = shared.Cluster;

    [Fact]
    public void No_call_to_the_gate_may_wait_longer_than_the_default() => Assert.All(
        typeof(IOverlayGate).GetMethods().SelectMany(method => method.GetCustomAttributes(false)).OfType<ResponseTimeoutAttribute>(),
        limit => Assert.InRange(limit.Timeout!.Value, 2 * GateCall.Hold, TimeSpan.FromSeconds(30)));

    [Fact]
    public async Task Work_that_outlasts_many_calls_is_started_once()
    {
        var (held, work) = (new HeldCalls(TimeSpan.FromMilliseconds(5)), new TaskCompletionSource<string>());
        var (calls, starts) = (0, 0);

        var answer = await cluster.Client.Link.To((await cluster.Silos())[0], _ =>
        {
            if (++calls == 4)
            {
                work.SetResult("done");
            }

            return held.Join(() => ++starts == 1 ? work.Task : Task.FromResult("started again"));
        }, Token);

        Assert.Equal(("done", 4), (answer, calls));
    }

    [Fact]
    public async Task A_call_that_was_lost_with_its_connection_is_sent_again()
    {
        var silo = (await cluster.Silos())[0];
        ConcurrentQueue<ConnectionContext> connections = [];
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleansClient(client => client.AddOverlayClient().UseStaticClustering(IPEndPoint.Parse(silo.Gateway!))
            .Configure<ClusterOptions>(options => options.ClusterId = options.ServiceId = "overlay")
            .Configure<ClientConnectionOptions>(options => options.ConfigureConnection(pipeline => pipeline.Use(next => connection =>
            {
                connections.Enqueue(connection);
                return next(connection);
            }))));
        using var host = builder.Build();
        await host.StartAsync(Token);
        var link = host.Services.GetRequiredService<OverlayClient>().Link;
        await link.Map();

        var sent = 0;
        var call = link.ToSilo(
            silo, services => ++sent == 1 ? new TaskCompletionSource<SiloCard>().Task : services.Gate.Card(), Token);
        Assert.Single(connections).Abort();

        Assert.Equal(silo.Id, (await call.WaitAsync(Limit, Token)).Id);
        await host.StopAsync(Token);
    }

    [Fact]
    public async Task A_client_that_states_no_protocol_is_refused_with_both_versions_named()
    {
        var gate = cluster.Client.Link.GateOf((await cluster.Silos())[0].Id);

        var refusal = await Assert.ThrowsAsync<OverlayException>(() => gate.Map(fresh: false));

        Assert.Matches($"speaks version 0 .* version {ProtocolVersion.Current};", refusal.Message);
    }

    [Fact]
    public async Task A_batch_past_a_limit_is_refused_before_it_is_sent()
    {
        var overlay = await cluster.Create(0);
        var profile = new Profile(new Dictionary<string, string> { ["k"] = new('v', Profile.MaxMetadataBytes - 1) });
        var heavy = Enumerable.Range(0, 100_000).Select(number => Change.Join($"{number}") with { Profile = profile });

        foreach (var batch in new[] { heavy, Enumerable.InfiniteSequence(0, 1).Select(number => Change.Join($"{number}")) })
        {
            Assert.Equal(Refusal.TooLarge, Assert.Throws<OverlayException>(() => overlay.Apply(batch, Token).Ignore()).Refusal);
        }
    }

    [Fact]
    public void Exactly_one_end_of_a_broken_link_leaves()
    {
        var older = new LinkReport(SiloAddress.New(IPAddress.Loopback, 2, generation: 1), IsDraining: false, BrokenLinks: 1);
        var younger = older with { Silo = SiloAddress.New(IPAddress.Loopback, 1, generation: 2) };

        foreach (var (leaver, stayer) in new[]
        {
            (younger, older),
            (older with { BrokenLinks = 2 }, younger),
            (older with { IsDraining = true }, younger with { BrokenLinks = 2 }),
        })
        {
            Assert.Equal((true, false), (leaver.LeavesBefore(stayer), stayer.LeavesBefore(leaver)));
        }
    }
}
