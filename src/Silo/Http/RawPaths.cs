using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using Microsoft.AspNetCore.Http.Features;

namespace OrleansOverlay.Silo;

/// <summary>
/// The server decodes a path only in part, and drops segments such as "..". A key or a node's id may be any text, so their routes
/// get the path as it was sent, and decode it exactly once.
/// </summary>
internal static partial class RawPaths
{
    public static Task KeepEncoded(HttpContext context, RequestDelegate next)
    {
        if (NamingPath().Match(context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget) is { Success: true } path)
        {
            context.Request.Path = new PathString(
                path.Groups["route"].Value + path.Groups["key"].Value.Replace("/", "%2F", StringComparison.Ordinal));
        }

        return next(context);
    }

    public static string Decode(string encoded)
    {
        // A plus is a space only in a query.
        var sent = Encoding.UTF8.GetBytes(encoded.Replace("+", "%2B", StringComparison.Ordinal));
        var bytes = WebUtility.UrlDecodeToBytes(sent, 0, sent.Length);
        return Utf8.IsValid(bytes)
            ? Encoding.UTF8.GetString(bytes)
            : throw OverlayException.BadInput("a key or an id must be percent-encoded UTF-8");
    }

    [GeneratedRegex(
        "^(?:https?://[^/]*)?(?:(?<route>/v1/overlays/[^/?]+/keys/)(?<key>[^?]+)|(?<route>/v1/overlays/[^/?]+/nodes/[^?]+))",
        RegexOptions.IgnoreCase)]
    private static partial Regex NamingPath();
}
