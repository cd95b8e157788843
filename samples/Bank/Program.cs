// A bank with no database: grain state, reminders, transactions and a cache, all kept by the silos themselves.
// Alone it needs no settings. Several find each other through the configuration's Orleans:Clustering section.
using Bank;
using Microsoft.Extensions.Caching.Distributed;
using Orleans.Configuration;
using Orleans.Transactions;
using StackExchange.Redis;

const int Accounts = 10;

var builder = WebApplication.CreateSlimBuilder(
    new WebApplicationOptions { Args = args, ContentRootPath = AppContext.BaseDirectory });
var settings = builder.Configuration;
builder.Logging.AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace);
builder.UseOrleans(silo =>
{
    if (!settings.GetSection("Orleans:Clustering").Exists())
    {
        silo.UseLocalhostClustering(
            settings.GetValue("Orleans:Endpoints:SiloPort", EndpointOptions.DEFAULT_SILO_PORT),
            settings.GetValue("Orleans:Endpoints:GatewayPort", EndpointOptions.DEFAULT_GATEWAY_PORT),
            serviceId: settings["Orleans:ServiceId"]!,
            clusterId: settings["Orleans:ClusterId"]!);
    }

    if (settings["Redis"] is { } redis)
    {
        Storage.InRedis(silo, ConfigurationOptions.Parse(redis));
    }
    else if (settings["MovingFromRedis"] is { } previous)
    {
        Storage.MovingFromRedis(silo, ConfigurationOptions.Parse(previous));
    }
    else
    {
        Storage.InSilos(silo);
    }

    silo.UseTransactions()
        .AddOverlayDistributedCache()
        .Configure<ClusterMembershipOptions>(settings.GetSection("Membership"))
        .Configure<SiloMessagingOptions>(settings.GetSection("Messaging"))
        .Configure<ReminderOptions>(settings.GetSection("Reminders"))
        .Configure<TransactionalStateOptions>(settings.GetSection("Transactions"));
});
builder.Services.AddHealthChecks().AddOverlay();

var app = builder.Build();
var grains = app.Services.GetRequiredService<IGrainFactory>();
var transactions = app.Services.GetRequiredService<ITransactionClient>();
app.MapHealthChecks("/ready");
app.MapPost("/accounts/{id}/deposit/{amount}", (int id, ushort amount) => Account(id).Add(amount));
app.MapPost("/accounts/{from}/pay/{to}/{amount}", Pay);
app.MapGet("/accounts", Balances);
app.MapPut("/customers/{id}/{name}", (int id, string name) => grains.GetGrain<ICustomerGrain>(id).Enrol(name));
app.MapPost("/customers/{id}/visits", (int id) => grains.GetGrain<ICustomerGrain>(id).Visit());
app.MapGet("/customers/{id}", (int id) => grains.GetGrain<ICustomerGrain>(id).Describe());
app.MapGet("/offer", Offer);

await app.StartAsync();
Console.WriteLine(app.Urls.First());
await app.WaitForShutdownAsync();

IAccountGrain Account(int id) => id is >= 0 and < Accounts
    ? grains.GetGrain<IAccountGrain>(id)
    : throw new BadHttpRequestException($"the accounts are numbered from 0 to {Accounts - 1}");

async Task<IResult> Pay(int from, int to, ushort amount)
{
    try
    {
        // Transactions that lock their accounts in one order cannot wait for each other in a circle.
        (int Id, int Amount)[] changes = [(from, -amount), (to, amount)];
        await transactions.RunTransaction(TransactionOption.Create, async () =>
        {
            foreach (var change in changes.Order())
            {
                await Account(change.Id).Add(change.Amount);
            }
        });
        return Results.Ok();
    }
    catch (OrleansTransactionAbortedException aborted)
    {
        return Results.Conflict(aborted.GetBaseException().Message);
    }
}

async Task<int[]> Balances()
{
    var balances = new int[Accounts];
    await transactions.RunTransaction(TransactionOption.Create, async () =>
    {
        for (var id = 0; id < Accounts; id++)
        {
            balances[id] = await Account(id).Read();
        }
    });
    return balances;
}

static async Task<string> Offer(IDistributedCache cache)
{
    if (await cache.GetStringAsync("offer") is { } cached)
    {
        return cached;
    }

    var offer = $"Today's code is {Random.Shared.Next()}";
    var life = new DistributedCacheEntryOptions { AbsoluteExpirationRelativeToNow = TimeSpan.FromDays(1) };
    await cache.SetStringAsync("offer", offer, life);
    return offer;
}
