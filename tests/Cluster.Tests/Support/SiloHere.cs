using System.Net;
using Microsoft.Extensions.Hosting;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>A cluster of one silo inside this process, set up as an application would, for tests that harm no silo.</summary>
internal sealed class SiloHere(IHost host) : IAsyncDisposable
{
    public IServiceProvider Services => host.Services;

    public static async Task<SiloHere> Start(Action<ISiloBuilder> configure)
    {
        var builder = Host.CreateEmptyApplicationBuilder(null);
        builder.UseOrleans(silo => configure(silo.UseLocalhostClustering(Ports.Free(IPAddress.Loopback), gatewayPort: 0)));
        var host = builder.Build();
        try
        {
            await host.StartAsync();
            return new SiloHere(host);
        }
        catch
        {
            // A silo that is left half started evicts itself five minutes later, and takes the process with it.
            host.Dispose();
            throw;
        }
    }

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        host.Dispose();
    }
}
