using System.Globalization;
using System.Net;
using System.Net.Sockets;

namespace OrleansOverlay.Silo;

/// <summary>Orleans knows a silo by its IP address, so names are looked up before it sees them.</summary>
internal static class HostNames
{
    public static bool IsHost(string text) => IPAddress.TryParse(text, out var address)
        ? !address.Equals(IPAddress.Any) && !address.Equals(IPAddress.IPv6Any)
        : Uri.CheckHostName(text) == UriHostNameType.Dns && !text.All(letter => char.IsAsciiDigit(letter) || letter == '.');

    /// <returns>Null unless the text is <c>host:port</c>.</returns>
    public static DnsEndPoint? EndPointOf(string text) =>
        text.LastIndexOf(':') is > 0 and var colon && text[..colon].Trim('[', ']') is var host && IsHost(host)
        && ushort.TryParse(text[(colon + 1)..], NumberStyles.None, CultureInfo.InvariantCulture, out var port) && port > 0
            ? new DnsEndPoint(host, port)
            : null;

    /// <summary>
    /// A host's addresses of the one sort that others are most likely to reach: not loopback if it has another, and then IPv4 if it
    /// has that. Every process picks the same, in the same order.
    /// </summary>
    /// <returns>None if the name is not known.</returns>
    public static IPAddress[] Find(string host)
    {
        try
        {
            var sorts = Dns.GetHostAddresses(host).Distinct().OrderBy(address => address.ToString(), StringComparer.Ordinal).GroupBy(
                address => (address.IsIPv6LinkLocal, IPAddress.IsLoopback(address), address.AddressFamily != AddressFamily.InterNetwork));
            return sorts.MinBy(sort => sort.Key)?.ToArray() ?? [];
        }
        catch (Exception error) when (error is SocketException or ArgumentException)
        {
            return [];
        }
    }

    /// <exception cref="OverlayException">The name is not known.</exception>
    public static IPAddress[] Resolve(string host) => Find(host) is [_, ..] addresses ? addresses : throw NotFound(host);

    public static OverlayException NotFound(string host) => new(Refusal.Unavailable, $"the host '{host}' cannot be found");
}
