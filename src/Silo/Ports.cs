using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;

namespace OrleansOverlay.Silo;

internal static class Ports
{
    /// <summary>
    /// Orleans must know its ports before it listens. These lie below the ones that outgoing connections are given meanwhile.
    /// </summary>
    private const int First = 12_000, Last = 32_000;
    private const int MaxTries = 200;

    private static readonly ConcurrentDictionary<int, bool> Given = [];

    /// <summary>A port that nothing listens on, and that this process has not been given before.</summary>
    public static int Free(IPAddress address)
    {
        for (var tries = 0; tries < MaxTries; tries++)
        {
            if (Random.Shared.Next(First, Last) is var port && IsFree(address, port) && Given.TryAdd(port, true))
            {
                return port;
            }
        }

        throw OverlayException.BadInput($"no port is free on {address}; is it an address of this machine?");
    }

    /// <returns>The port, or a free one for 0.</returns>
    public static int Claim(IPAddress address, int port, string setting)
    {
        if (port != 0 && !IsFree(address, port))
        {
            throw OverlayException.BadInput(
                $"cannot listen on {new IPEndPoint(address, port)}; set {setting} to a free port, or to 0 for any");
        }

        return port == 0 ? Free(address) : port;
    }

    private static bool IsFree(IPAddress address, int port)
    {
        using var socket = new Socket(address.AddressFamily, SocketType.Stream, ProtocolType.Tcp);
        try
        {
            socket.Bind(new IPEndPoint(address, port));
            return true;
        }
        catch (SocketException)
        {
            return false;
        }
    }
}
