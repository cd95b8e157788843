using System.Net;

namespace OrleansOverlay.Silo;

/// <summary>Where a silo listens, and where others reach it.</summary>
/// <param name="Host">The name or address that it was given.</param>
/// <param name="HttpPort">0 lets the web server pick one.</param>
internal sealed record SiloEndpoints(string Host, IPAddress Advertised, IPAddress Listen, int SiloPort, int GatewayPort, int HttpPort)
{
    /// <summary>Looks the name up, and checks that the silo may listen, and that its ports are free.</summary>
    public static SiloEndpoints Claim(SiloSettings settings, SecuritySettings security)
    {
        var listen = settings.ListenAddress;
        var addresses = HostNames.Resolve(settings.Address);
        if (addresses.Length > 1 && !addresses.Contains(listen))
        {
            throw OverlayException.BadInput(
                $"'{settings.Address}' has {addresses.Length} addresses, and a silo needs one of its own; give it as the Address");
        }

        var advertised = addresses.Length > 1 ? listen! : addresses[0];
        listen ??= advertised;
        security.CheckMayListenOn(listen);
        return new SiloEndpoints(
            settings.Address,
            advertised,
            listen,
            Ports.Claim(listen, settings.SiloPort, nameof(SiloPort)),
            Ports.Claim(listen, settings.GatewayPort, nameof(GatewayPort)),
            settings.HttpPort == 0 ? 0 : Ports.Claim(listen, settings.HttpPort, nameof(HttpPort)));
    }

    /// <summary>The base URL for others, from the one that the web server listens at.</summary>
    public string UrlFrom(string listening) => new Uri(listening) is var url && Uri.CheckHostName(Host) == UriHostNameType.IPv6
        ? $"{url.Scheme}://{new IPEndPoint(Advertised, url.Port)}"
        : $"{url.Scheme}://{Host}:{url.Port}";
}
