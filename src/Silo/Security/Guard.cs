using System.Net;
using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Authorization;

namespace OrleansOverlay.Silo;

/// <summary>Marks a route that takes the peers' token. Every other route refuses it.</summary>
/// <param name="NeedsTicket">Whether a peer must show a ticket. The route itself checks that it is the node's.</param>
internal sealed record OpenToPeers(bool NeedsTicket);

/// <summary>
/// Turns away requests that a page from elsewhere made a browser send, and those without the token. It runs after routing,
/// and a route needs the operator's token unless it says otherwise.
/// </summary>
internal sealed class Guard(SecuritySettings settings, SiloEndpoints endpoints)
{
    private const string Scheme = "Bearer ";

    private readonly byte[]? tokenHash = settings.Token.Length > 0 ? Hash(settings.Token) : null;
    private readonly byte[]? peerTokenHash = settings.PeerToken.Length > 0 ? Hash(settings.PeerToken) : null;

    private readonly HashSet<string> hosts = new(
        [
            "localhost", endpoints.Host,
            .. settings.AllowedHosts.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries),
        ],
        StringComparer.OrdinalIgnoreCase);

    public static IResult TicketMissing => Results.Problem(
        $"with the peers' token, send the node's ticket in the header {PeerRoutes.TicketHeader}, or wait until its lease has lapsed",
        statusCode: StatusCodes.Status403Forbidden);

    /// <summary>Whether the request came with the peers' token.</summary>
    public static bool IsPeer(HttpContext context) => context.Features.Get<OpenToPeers>() is not null;

    public Task Check(HttpContext context, RequestDelegate next)
    {
        var (request, isOpen) = (context.Request, context.GetEndpoint()?.Metadata.GetMetadata<IAllowAnonymous>() is not null);

        // A page whose own name has been pointed at this address is of the same origin as itself, and only the name gives it away.
        if (!IsOwnName(request.Host.Host, context.Connection.LocalIpAddress))
        {
            return Refuse(
                context, StatusCodes.Status403Forbidden,
                $"this silo does not go by that host name; add it to {nameof(settings.AllowedHosts)}");
        }

        if (!IsOwnOrigin(request) || (!isOpen && request.Headers["Sec-Fetch-Site"].ToString() is "cross-site" or "same-site"))
        {
            return Refuse(context, StatusCodes.Status403Forbidden, "a page from another origin cannot use this silo");
        }

        if (isOpen || tokenHash is null || Bears(request, tokenHash))
        {
            return next(context);
        }

        if (peerTokenHash is not null && Bears(request, peerTokenHash))
        {
            return CheckPeer(context, next);
        }

        context.Response.Headers.WWWAuthenticate = Scheme.Trim();
        return Refuse(context, StatusCodes.Status401Unauthorized, "the bearer token is missing or wrong");
    }

    private static Task CheckPeer(HttpContext context, RequestDelegate next)
    {
        if (context.GetEndpoint()?.Metadata.GetMetadata<OpenToPeers>() is not { } route)
        {
            return Refuse(context, StatusCodes.Status403Forbidden, "the peers' token allows only joining, and acting on one's own node");
        }

        if (route.NeedsTicket && !context.Request.Headers.ContainsKey(PeerRoutes.TicketHeader))
        {
            return TicketMissing.ExecuteAsync(context);
        }

        context.Features.Set(route);
        return next(context);
    }

    private static bool Bears(HttpRequest request, byte[] hash) => request.Headers.Authorization.ToString() is var given
        && given.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
        && CryptographicOperations.FixedTimeEquals(Hash(given[Scheme.Length..].Trim()), hash);

    private static bool IsOwnOrigin(HttpRequest request) => request.Headers.Origin.ToString() is var origin
        && (origin.Length == 0
            || (origin.Split("://") is ["http" or "https", var host]
                && host.Equals(request.Host.Value, StringComparison.OrdinalIgnoreCase)));

    private static byte[] Hash(string token) => SHA256.HashData(Encoding.UTF8.GetBytes(token));

    private static Task Refuse(HttpContext context, int status, string why) =>
        Results.Problem(why, statusCode: status).ExecuteAsync(context);

    private bool IsOwnName(string host, IPAddress? reachedAt) => hosts.Contains(host) || (IPAddress.TryParse(host, out var named)
        && (IPAddress.IsLoopback(named) || named.Equals(endpoints.Advertised) || named.MapToIPv6().Equals(reachedAt?.MapToIPv6())));
}
