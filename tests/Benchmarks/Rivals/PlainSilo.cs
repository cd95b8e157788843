using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace OrleansOverlay.Benchmarks;

/// <summary>Orleans with nothing of ours, in a process of its own. There is one silo, so that every call takes exactly one hop.</summary>
internal sealed class PlainSilo(IGrainFactory grains, int pid)
{
    public const string Verb = "plain-silo";

    public int Pid => pid;

    /// <summary>A grain that keeps its value in a field.</summary>
    public ILoadTarget BareCall { get; } = new GrainTarget<IBareGrain>(grains);

    /// <summary>A grain for each key, which writes through to Orleans' memory storage and reads from its activation.</summary>
    public ILoadTarget MemoryStorage { get; } = new GrainTarget<IStoredGrain>(grains);

    public static async Task<PlainSilo> Start(Session session)
    {
        var port = Session.FreePort();
        var pid = session.Start(Environment.ProcessPath!, Verb, $"{port}");
        return await session.WhenUp(async () =>
        {
            var builder = Host.CreateEmptyApplicationBuilder(null);
            var host = session.Own(builder.UseOrleansClient(client => client.UseLocalhostClustering(port)).Build());
            await host.StartAsync(session.Cancellation);
            return new PlainSilo(host.Services.GetRequiredService<IGrainFactory>(), pid);
        });
    }

    public static async Task<int> Serve(int gatewayPort, CancellationToken cancellation)
    {
        var siloPort = Session.FreePort();
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleans(silo => silo.UseLocalhostClustering(siloPort, gatewayPort, new IPEndPoint(IPAddress.Loopback, siloPort))
            .AddMemoryGrainStorageAsDefault());
        await builder.Build().RunAsync(cancellation);
        return Exit.Done;
    }
}
