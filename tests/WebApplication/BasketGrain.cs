using Orleans.EventSourcing;
using Orleans.Streams;

namespace Shop;

[Alias("basket")]
public interface IBasketGrain : IGrainWithIntegerKey
{
    /// <summary>Adds 400 KB to its journal, and as much to its stream's subscriptions.</summary>
    [Alias("grow")]
    Task Grow();

    [Alias("describe")]
    Task<string> Describe();

    /// <summary>Sends an offer on its stream. Each subscription that gets it adds it to the journal.</summary>
    [Alias("offer")]
    Task Offer(string text);
}

[GenerateSerializer, Alias("added")]
public sealed record Added(string Item);

[GenerateSerializer, Alias("basket-state")]
public sealed class Basket
{
    [Id(0)]
    public int Letters { get; set; }

    public void Apply(Added added) => Letters += added.Item.Length;
}

public sealed class BasketGrain : JournaledGrain<Basket, Added>, IBasketGrain, IAsyncObserver<string>
{
    public const string Streams = "streams";

    private IAsyncStream<string> Offers => this.GetStreamProvider(Streams).GetStream<string>("offers", this.GetPrimaryKeyLong());

    public override async Task OnActivateAsync(CancellationToken cancellationToken)
    {
        foreach (var subscription in await Offers.GetAllSubscriptionHandles())
        {
            await subscription.ResumeAsync(this);
        }
    }

    public Task Offer(string text) => Offers.OnNextAsync(text);

    public async Task Grow()
    {
        var text = new string('x', 400_000);
        RaiseEvent(new Added(text));
        await ConfirmEvents();
        await Offers.SubscribeAsync(this, token: null, filterData: text);
    }

    public async Task<string> Describe()
    {
        await RefreshNow();
        return $"{Version} events, {State.Letters} letters, {(await Offers.GetAllSubscriptionHandles()).Count} subscriptions";
    }

    public Task OnNextAsync(string item, StreamSequenceToken? token = null)
    {
        RaiseEvent(new Added(item));
        return ConfirmEvents();
    }

    public Task OnErrorAsync(Exception ex) => Task.CompletedTask;
}
