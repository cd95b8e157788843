using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// The other hosts as one store knows them: which live, what each says of itself, and calls that end when their host dies.
/// A host takes no request from a newer view than its own, so any host on one of its lists that is not in its view is dead.
/// </summary>
internal sealed class LiveHosts(KeyStore store, Func<HostInfo> describe, Func<HostId, IStorePeer> reach)
{
    /// <summary>A card is sent again once the versions have gone this far, which is well within the jump after a loss.</summary>
    private const long VersionsPerCard = StoreLimits.VersionBlock / 4;

    private const int MaxKnownDisks = 256;

    private readonly Dictionary<HostId, Link> links = [];
    private Card own = new(1, describe(), store.Journal.Disk, 0, HasLeft: false);

    /// <summary>The version of the membership view; -1 before the first.</summary>
    public long View { get; private set; } = -1;

    public HostId[] Live { get; private set; } = [];

    public Holder Self => new(own.Info.Id, own.Disk, own.Info.Name);

    public bool IsDraining => own.Info.Draining;

    /// <summary>Null until every live host has introduced itself.</summary>
    public Placement? Placement { get; private set; }

    /// <summary>The data folders that have held copies, oldest first, by the name of their last silo.</summary>
    public List<Holder> KnownDisks { get; } = [];

    public Holder[] Absent => [.. KnownDisks.Where(known => !Cards.Any(card => card.Disk == known.Disk))];

    public IEnumerable<Card> Cards => Live.Select(host => host == store.Id ? own : links[host].Card).OfType<Card>();

    public IStorePeer this[HostId host] => reach(host);

    public bool IsLive(HostId host) => links.ContainsKey(host);

    /// <returns>What ends the calls to the hosts that have died. It runs their callers, so it comes after all other changes.</returns>
    public Action See(long view, HostId[] live)
    {
        var dead = links.Where(link => !live.Contains(link.Key)).ToList();
        dead.ForEach(link => links.Remove(link.Key));
        foreach (var host in live.Where(host => !IsLive(host)))
        {
            links[host] = new Link(CancellationTokenSource.CreateLinkedTokenSource(store.Stopped));
        }

        (View, Live) = (view, live);
        Place();
        return () =>
        {
            dead.ForEach(link => link.Value.End());
            store.Spawn(Introduce);
        };
    }

    /// <summary>Tells the others if this host has begun to drain.</summary>
    public void Refresh()
    {
        if (View >= 0 && describe() != own.Info)
        {
            store.Watch(Announce());
        }
    }

    /// <summary>Tells the others if the versions have gone far.</summary>
    public void NoteVersions()
    {
        if (store.Replica.Version - own.Version > VersionsPerCard)
        {
            store.Watch(Announce());
        }
    }

    /// <summary>Waits no more for the data folders of these silos.</summary>
    public void GiveUp(string[] silos)
    {
        if (KnownDisks.RemoveAll(Absent.Where(known => silos.Contains(known.Name)).ToList().Contains) > 0)
        {
            store.Journal.SaveDisks(KnownDisks);
        }
    }

    /// <summary>Returns once every live host has this host's card as it is now.</summary>
    public Task Announce(bool hasLeft = false)
    {
        own = new Card(own.Revision + 1, describe(), own.Disk, store.Replica.Version, hasLeft || own.HasLeft);
        Place();
        store.CardsChanged();
        return Introduce();
    }

    public Card Greeted(Card card)
    {
        Meet(card);
        return own;
    }

    /// <summary>Sends a request until it is answered. It must be one that can safely arrive twice.</summary>
    /// <returns>Null if the host has died, or this store has stopped.</returns>
    public async Task<StoreReply?> Ask(HostId host, StoreRequest request)
    {
        for (var failures = 0; links.TryGetValue(host, out var link) && !link.Ended.IsCancellationRequested; failures++)
        {
            if (await AskOnce(host, request, Calls.Patience(failures)) is { } reply)
            {
                return reply;
            }

            await Task.Delay(Calls.Pause(failures), store.Time, link.Ended).Quietly();
        }

        return null;
    }

    /// <returns>Null if no answer came in time.</returns>
    public async Task<StoreReply?> AskOnce(HostId host, StoreRequest request, TimeSpan patience)
    {
        if (!links.TryGetValue(host, out var link) || link.Ended.IsCancellationRequested)
        {
            return null;
        }

        var sender = new Sender(store.Id, View);
        var call = Calls.Start(() => (host == store.Id ? store : reach(host)).Handle(sender, request));
        await call.Within(patience, store.Time, link.Ended);
        var reply = call.IsCompletedSuccessfully && !store.IsStopped ? call.Result : null;
        store.Copies.Witness((reply as Refused)?.Clock ?? 0);
        return reply;
    }

    /// <returns>Whether every one of the hosts accepted.</returns>
    public async Task<bool> TellAll(IEnumerable<HostId> hosts, StoreRequest request) =>
        Array.TrueForAll(await Task.WhenAll(hosts.Select(host => Ask(host, request))), reply => reply is Accepted);

    private Task Introduce() => Task.WhenAll(Live.Where(host => host != store.Id).Select(host =>
    {
        var link = links[host];
        return link.Greeting.IsCompleted ? link.Greeting = Greet(host, link) : link.Greeting;
    }));

    private async Task Greet(HostId host, Link link)
    {
        for (var card = own; link.Told < card.Revision && await Ask(host, new Greet(card)) is Card theirs; card = own)
        {
            link.Told = card.Revision;
            Meet(theirs);
        }
    }

    private void Meet(Card card)
    {
        if (!links.TryGetValue(card.Info.Id, out var link) || link.Card?.Revision >= card.Revision)
        {
            return;
        }

        var isNews = link.Card?.HasLeft != card.HasLeft;
        link.Card = card;
        store.Replica.Witness(card.Version);
        if (card.Disk != 0 && isNews)
        {
            KnownDisks.RemoveAll(known => known.Disk == card.Disk || known.Name == card.Info.Name);
            KnownDisks.AddRange(card.HasLeft ? [] : [new Holder(default, card.Disk, card.Info.Name)]);
            KnownDisks.RemoveRange(0, Math.Max(0, KnownDisks.Count - MaxKnownDisks));
            store.Journal.SaveDisks(KnownDisks);
            _ = store.Journal.Sync();
        }

        Place();
        store.CardsChanged();
    }

    // Two hosts with one folder are a silo and its earlier life, which is about to be declared dead.
    private void Place()
    {
        var cards = Cards.ToList();
        var isComplete = cards.Count == Live.Length
            && cards.Where(card => card.Disk != 0).CountBy(card => card.Disk).All(n => n.Value == 1);
        Placement = isComplete ? new Placement(cards.Select(card => card.Info), store.Settings.Copies) : null;
    }

    private sealed class Link(CancellationTokenSource life)
    {
        public CancellationToken Ended { get; } = life.Token;

        public Card? Card { get; set; }

        /// <summary>The revision of this host's own card that the other has.</summary>
        public int Told { get; set; }

        public Task Greeting { get; set; } = Task.CompletedTask;

        public void End()
        {
            life.Cancel();
            life.Dispose();
        }
    }
}
