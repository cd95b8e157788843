using System.Net.Http.Json;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>Processes that join over HTTP with a lease and from then on only renew it.</summary>
internal sealed class HttpPeers(Overlay overlay, SiloCard through, int count) : IAsyncDisposable
{
    private const int LeaseSeconds = 20;

    private readonly HttpClient http =
        new(new SocketsHttpHandler { MaxConnectionsPerServer = 64 }) { BaseAddress = new Uri(through.Http!) };
    private readonly CancellationTokenSource stopping = new();
    private Task renewals = Task.CompletedTask;

    public IEnumerable<string> Names => Enumerable.Range(0, count).Select(number => $"peer-{number}");

    public async Task Join()
    {
        await ForEach(name =>
            http.PutAsJsonAsync(PathOf(name), new { metadata = new { address = name }, leaseSeconds = LeaseSeconds }, Token));
        renewals = Task.Run(async () =>
        {
            using var timer = new PeriodicTimer(TimeSpan.FromSeconds(LeaseSeconds / 4));
            while (!stopping.IsCancellationRequested && await timer.WaitForNextTickAsync(stopping.Token))
            {
                await Renew();
            }
        });
    }

    /// <summary>Fails unless every peer is a member with its metadata, and none has been refused a renewal.</summary>
    public async Task AreAllIn(OverlayView view)
    {
        await (renewals.IsFaulted ? renewals : Renew());
        var profiles = view.Nodes.ToDictionary(node => node.Name, node => node.Identity.Profile);
        Assert.All(Names, name => Assert.Equal(name, profiles.GetValueOrDefault(name)?.Metadata["address"]));
    }

    public async ValueTask DisposeAsync()
    {
        await stopping.CancelAsync();
        await renewals.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        stopping.Dispose();
        http.Dispose();
    }

    private string PathOf(string name) => $"/v1/overlays/{overlay.Name}/nodes/{name}";

    private Task Renew() => ForEach(name => http.PostAsync($"{PathOf(name)}/lease", null, Token));

    private Task ForEach(Func<string, Task<HttpResponseMessage>> call) => Task.WhenAll(Names.Select(async name =>
    {
        using var response = await call(name);
        response.EnsureSuccessStatusCode();
    }));
}
