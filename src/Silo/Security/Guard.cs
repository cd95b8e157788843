using System.Net;
using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Authorization;

namespace OrleansOverlay.Silo;

/// <summary>
/// Turns away requests that a page from elsewhere made a browser send, and those without the token. It runs after routing,
/// and a route needs the token unless it says otherwise.
/// </summary>
internal sealed class Guard(SecuritySettings settings, SiloEndpoints endpoints)
{
    private const string Scheme = "Bearer ";

    private readonly byte[]? tokenHash = settings.Token.Length > 0 ? Hash(settings.Token) : null;

    private readonly HashSet<string> hosts = new(
        [
            "localhost", endpoints.Host,
            .. settings.AllowedHosts.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries),
        ],
        StringComparer.OrdinalIgnoreCase);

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

        if (!isOpen && !HasToken(request))
        {
            context.Response.Headers.WWWAuthenticate = Scheme.Trim();
            return Refuse(context, StatusCodes.Status401Unauthorized, "the bearer token is missing or wrong");
        }

        return next(context);
    }

    private static bool IsOwnOrigin(HttpRequest request) => request.Headers.Origin.ToString() is var origin
        && (origin.Length == 0
            || (origin.Split("://") is ["http" or "https", var host]
                && host.Equals(request.Host.Value, StringComparison.OrdinalIgnoreCase)));

    private static byte[] Hash(string token) => SHA256.HashData(Encoding.UTF8.GetBytes(token));

    private static Task Refuse(HttpContext context, int status, string why) =>
        Results.Problem(why, statusCode: status).ExecuteAsync(context);

    private bool IsOwnName(string host, IPAddress? reachedAt) => hosts.Contains(host) || (IPAddress.TryParse(host, out var named)
        && (IPAddress.IsLoopback(named) || named.Equals(endpoints.Advertised) || named.MapToIPv6().Equals(reachedAt?.MapToIPv6())));

    private bool HasToken(HttpRequest request) => tokenHash is null || (request.Headers.Authorization.ToString() is var given
        && given.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
        && CryptographicOperations.FixedTimeEquals(Hash(given[Scheme.Length..].Trim()), tokenHash));
}
