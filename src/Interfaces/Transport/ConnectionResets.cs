using Microsoft.AspNetCore.Connections;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// Counts this process's Orleans connections that have ended. Orleans opens another and says nothing to the calls that were on the
/// old one, so a caller that sees the count grow while it waits must ask again. It is thread-safe.
/// </summary>
internal sealed class ConnectionResets
{
    private int count;

    public int Count => Volatile.Read(ref count);

    public void Watch(IConnectionBuilder connections) => connections.Use(next => async connection =>
    {
        try
        {
            await next(connection);
        }
        finally
        {
            Interlocked.Increment(ref count);
        }
    });
}
