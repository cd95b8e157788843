namespace OrleansOverlay.Protocols.Store;

/// <summary>A call between two stores, or its answer.</summary>
[GenerateSerializer, Immutable, Alias("overlay.TunnelParcel")]
internal sealed record TunnelParcel(Sender Sender, long Call, StoreRequest? Request, WriteRound? Round, StoreReply? Reply, long? Room);

/// <summary>
/// Carries the stores' calls to each other over a program's own transport, which knows only the members of <see cref="IStoreHost"/>.
/// A call travels in a <see cref="Shipment"/>, and its answer comes back in another before the first returns.
/// </summary>
internal sealed class Tunnel(HostId self, Func<HostId, IStoreHost> hosts)
{
    private readonly Dictionary<long, TunnelParcel?> answers = [];
    private long calls;

    public IStorePeer To(HostId host) => new Peer(this, host);

    public async Task<bool> Receive(TunnelParcel parcel, KeyStore store)
    {
        if (parcel is { Request: null, Round: null })
        {
            return answers.ContainsKey(parcel.Call) && (answers[parcel.Call] = parcel) is not null;
        }

        var reply = parcel.Request is { } request ? await store.Handle(parcel.Sender, request) : null;
        var room = parcel.Round is { } round ? await store.Replicate(round) : null;
        await Send(parcel.Sender.Host, new TunnelParcel(parcel.Sender, parcel.Call, null, null, reply, room));
        return true;
    }

    private Task Send(HostId host, TunnelParcel parcel) => hosts(host).Install(new Shipment(default, [], [], [], 0) { Parcel = parcel });

    private async Task<TunnelParcel> Call(HostId host, long view, StoreRequest? request, WriteRound? round)
    {
        var call = ++calls;
        answers[call] = null;
        try
        {
            await Send(host, new TunnelParcel(new Sender(self, view), call, request, round, null, null));
            return answers[call] ?? throw new OverlayException(Refusal.Unavailable, $"host {host} did not answer");
        }
        finally
        {
            answers.Remove(call);
        }
    }

    private sealed class Peer(Tunnel tunnel, HostId host) : IStorePeer
    {
        public async Task<long?> Replicate(WriteRound round) => (await tunnel.Call(host, 0, null, round)).Room;

        public async Task<StoreReply> Handle(Sender sender, StoreRequest request) =>
            (await tunnel.Call(host, sender.View, request, null)).Reply!;
    }
}
