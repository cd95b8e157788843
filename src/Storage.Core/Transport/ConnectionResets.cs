using System.Collections.Concurrent;
using System.Net;
using Microsoft.AspNetCore.Connections;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// Counts this process's Orleans connections that have ended. Orleans opens another and says nothing to the calls that were on the
/// old one, so a caller that sees a count grow while it waits must ask again. It is thread-safe.
/// </summary>
internal sealed class ConnectionResets
{
    private readonly ConcurrentDictionary<EndPoint, int> bySilo = new();
    private int count;

    /// <summary>Of all connections, those of strangers that tried a port included.</summary>
    public int Count => Volatile.Read(ref count);

    /// <summary>Of the connections that this silo opened to another. Only the end that opens one can tell who is at the other.</summary>
    public int CountTo(SiloAddress silo) => bySilo.GetValueOrDefault(silo.Endpoint);

    public void Watch(IConnectionBuilder connections) => OnEnd(connections, _ => { });

    public void WatchOpenedToSilos(IConnectionBuilder connections) =>
        OnEnd(connections, remote => bySilo.AddOrUpdate(remote!, 1, (_, ended) => ended + 1));

    public void ForgetAllBut(IEnumerable<SiloAddress> silos)
    {
        foreach (var gone in bySilo.Keys.Except(silos.Select(silo => silo.Endpoint)))
        {
            bySilo.TryRemove(gone, out _);
        }
    }

    private void OnEnd(IConnectionBuilder connections, Action<EndPoint?> ended) => connections.Use(next => async connection =>
    {
        var remote = connection.RemoteEndPoint is IPEndPoint { Address.IsIPv4MappedToIPv6: true } mapped
            ? new IPEndPoint(mapped.Address.MapToIPv4(), mapped.Port)
            : connection.RemoteEndPoint;
        try
        {
            await next(connection);
        }
        finally
        {
            Interlocked.Increment(ref count);
            ended(remote);
        }
    });
}
