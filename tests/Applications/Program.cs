// One process of an application with Orleans' default options. Its storage provider comes from the configuration, as in
// --Orleans:GrainStorage:notes:ProviderType=Memory. It says "ready", and stops when its input ends.
// The process with no --primary keeps the membership and hosts no notes. It is also a client, with a command on each line of input.
using System.Net;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Notes;
using Orleans.Configuration;

var builder = Host.CreateEmptyApplicationBuilder(new HostApplicationBuilderSettings { Args = args });
var (port, gateway) = (builder.Configuration.GetValue<int>("port"), builder.Configuration.GetValue<int>("gateway"));
var primary = new IPEndPoint(IPAddress.Loopback, builder.Configuration.GetValue("primary", port));
builder.UseOrleans(silo => silo.UseLocalhostClustering(port, gateway, primary));
if (primary.Port == port)
{
    builder.Services.PostConfigure<GrainTypeOptions>(types => types.Classes.Remove(typeof(NoteGrain)));
}

using var host = builder.Build();
await host.StartAsync();
Console.WriteLine("ready");

Caller? caller = null;
while (await Task.Run(Console.ReadLine) is { } command)
{
    if (command.Split(' ') is ["connect", var through])
    {
        var outside = Host.CreateEmptyApplicationBuilder(null);
        var client = outside.UseOrleansClient(orleans => orleans.UseLocalhostClustering(int.Parse(through, provider: null))).Build();
        await client.StartAsync();
        caller = new Caller(client.Services.GetRequiredService<IGrainFactory>());
        Console.WriteLine("connected");
        continue;
    }

    // As this silo's grains would, but with no call to a grain that could time out before the write does.
    if (command == "store")
    {
        var storage = host.Services.GetRequiredKeyedService<Orleans.Storage.IGrainStorage>("notes");
        var writes = Task.WhenAll(Enumerable.Range(0, 20).Select(_ =>
            storage.WriteStateAsync("note", GrainId.Create("note", $"{Guid.NewGuid()}"), new GrainState<Note>(new Note()))));
        await writes.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Console.WriteLine(writes.Exception?.GetBaseException().Message ?? "stored");
        continue;
    }

    Console.WriteLine(await caller!.Do(command));
}

await host.StopAsync();
