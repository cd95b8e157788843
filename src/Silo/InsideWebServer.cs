using Microsoft.AspNetCore.Hosting.Server;
using Microsoft.AspNetCore.Hosting.Server.Features;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Hosting;

namespace OrleansOverlay.Silo;

/// <summary>
/// Starts Orleans after the web server and stops it before. A web application has it the other way round, which closes the probes'
/// port while a silo joins or drains, so that a supervisor would kill it.
/// </summary>
internal sealed class InsideWebServer(
    IHostedService orleans, IServer server, LocalSilo silo, SiloDisk disk, SiloEndpoints endpoints)
    : IHostedLifecycleService
{
    /// <summary>Takes over the hosted service that <c>UseOrleans</c> has registered.</summary>
    public static void MoveOrleans(IServiceCollection services, SiloEndpoints endpoints)
    {
        var orleans = services.Single(service => service.ServiceType == typeof(IHostedService)
            && service.ImplementationType?.Assembly == typeof(Orleans.Runtime.Silo).Assembly);
        services.Remove(orleans);
        services.AddHostedService(provider => new InsideWebServer(
            (IHostedService)ActivatorUtilities.CreateInstance(provider, orleans.ImplementationType!),
            provider.GetRequiredService<IServer>(), provider.GetRequiredService<LocalSilo>(),
            provider.GetRequiredService<SiloDisk>(), endpoints));
    }

    public async Task StartedAsync(CancellationToken cancellationToken)
    {
        silo.Http = endpoints.UrlFrom(server.Features.GetRequiredFeature<IServerAddressesFeature>().Addresses.First());

        // Orleans would meet a fault of the folder too, but log it with a stack trace.
        await disk.OpenEarly();
        await orleans.StartAsync(cancellationToken);
    }

    public Task StoppingAsync(CancellationToken cancellationToken) => orleans.StopAsync(cancellationToken);

    public Task StartingAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StoppedAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
