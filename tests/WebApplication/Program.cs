// One process of a web application that keeps its sessions, its cache, its subscriptions and its journals in the overlay. It is a silo,
// or with --client a client of the silo at that gateway port. It says its URL, and stops when its input ends.
using System.Net;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.Extensions.Caching.Hybrid;
using Orleans.Configuration;
using Shop;

var builder = WebApplication.CreateSlimBuilder(args);
var settings = builder.Configuration;
builder.WebHost.UseUrls("http://127.0.0.1:0");
builder.Logging.SetMinimumLevel(LogLevel.Warning).AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace);
if (settings.GetValue<int?>("client") is { } gateway)
{
    builder.UseOrleansClient(client => client.UseLocalhostClustering(gateway).AddOverlayDistributedCache());
}
else
{
    var primary = new IPEndPoint(IPAddress.Loopback, settings.GetValue<int>("primary"));
    builder.UseOrleans(silo => silo
        .UseLocalhostClustering(settings.GetValue<int>("port"), settings.GetValue<int>("gateway"), primary)
        .Configure<ClusterMembershipOptions>(options => (options.ProbeTimeout, options.NumMissedProbesLimit) = (TimeSpan.FromSeconds(2), 2))
        .AddOverlayDistributedCache()
        .AddOverlayGrainStorageAsDefault()
        .AddOverlayGrainStorage("PubSubStore")
        .AddLogStorageBasedLogConsistencyProviderAsDefault()
        .AddMemoryStreams(BasketGrain.Streams));
}

builder.Services.AddDataProtection().PersistKeysToFileSystem(new DirectoryInfo(settings["keys"]!));
builder.Services.AddSession().AddHybridCache();

var app = builder.Build();
app.UseSession();
app.MapPut("/session/{text}", (string text, HttpContext context) => context.Session.SetString("text", text));
app.MapGet("/session", (HttpContext context) => context.Session.GetString("text"));
app.MapGet("/cached/{key}", (string key, HybridCache cache) => cache.GetOrCreateAsync(key, _ => ValueTask.FromResult($"{Guid.NewGuid()}")));
app.MapPost("/baskets/{id}", (int id, IGrainFactory grains) => grains.GetGrain<IBasketGrain>(id).Grow());
app.MapGet("/baskets/{id}", (int id, IGrainFactory grains) => grains.GetGrain<IBasketGrain>(id).Describe());
app.MapPost("/baskets/{id}/offers/{text}", (int id, string text, IGrainFactory grains) => grains.GetGrain<IBasketGrain>(id).Offer(text));
app.MapDelete("/activations", (IGrainFactory grains) => grains.GetGrain<IManagementGrain>(0).ForceActivationCollection(TimeSpan.Zero));

await app.StartAsync();
Console.WriteLine(app.Urls.First());
await Task.Run(Console.In.ReadToEnd);
Environment.Exit(0);
