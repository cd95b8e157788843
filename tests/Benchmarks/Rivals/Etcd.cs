using Etcdserverpb;
using Google.Protobuf;
using Grpc.Net.Client;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Benchmarks;

/// <summary>Three etcd members, called over gRPC at their leader, which saves them a hop. Reads are linearizable.</summary>
internal sealed class Etcd(KV.KVClient store, string address) : ILoadTarget
{
    /// <summary>The leader's, which also serves its HTTP gateway.</summary>
    public string Address => address;

    public static async Task<Etcd> Start(Session session)
    {
        var members = Enumerable.Range(0, 3).Select(number => (Name: $"m{number}", Client: NewUrl(), Peer: NewUrl())).ToList();
        members.ForEach(member => session.Start(
            "etcd", "--name", member.Name, "--data-dir", Path.Combine(session.NewFolder(), "data"),
            "--logger", "zap", "--log-level", "error",
            "--listen-client-urls", member.Client, "--advertise-client-urls", member.Client,
            "--listen-peer-urls", member.Peer, "--initial-advertise-peer-urls", member.Peer,
            "--initial-cluster", string.Join(',', members.Select(other => $"{other.Name}={other.Peer}"))));
        var channels = members.ConvertAll(member => session.Own(GrpcChannel.ForAddress(
            member.Client,
            new GrpcChannelOptions { HttpHandler = new SocketsHttpHandler { UseProxy = false }, DisposeHttpClient = true })));
        return await session.WhenUp(async () =>
        {
            foreach (var channel in channels)
            {
                var status = await new Maintenance.MaintenanceClient(channel)
                    .StatusAsync(new StatusRequest(), cancellationToken: session.Cancellation);
                if (status.Leader == status.Header.MemberId)
                {
                    return new Etcd(new KV.KVClient(channel), $"http://{channel.Target}");
                }
            }

            throw new TimeoutException("etcd has elected no leader");
        });

        static string NewUrl() => $"http://127.0.0.1:{Session.FreePort()}";
    }

    public async ValueTask<Versioned?> Get(string key) =>
        (await store.RangeAsync(new RangeRequest { Key = ByteString.CopyFromUtf8(key) })).Kvs is [var found]
        ? new Versioned(found.Value.ToByteArray(), found.ModRevision)
        : null;

    public async ValueTask<WriteResult> Put(string key, byte[] value) => new(
        Verdict.Done,
        (await store.PutAsync(new PutRequest { Key = ByteString.CopyFromUtf8(key), Value = UnsafeByteOperations.UnsafeWrap(value) }))
            .Header.Revision);
}
