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
    private const int SegmentsOfKey = 5;

    public static Task KeepEncoded(HttpContext context, RequestDelegate next)
    {
        var target = context.Features.GetRequiredFeature<IHttpRequestFeature>().RawTarget;
        if (!IsAsSent(context.Request.Path, target) && NamingPath().Match(target) is { Success: true } path)
        {
            context.Request.Path = new PathString(
                path.Groups["route"].Value + path.Groups["key"].Value.Replace("/", "%2F", StringComparison.Ordinal));
        }

        return next(context);
    }

    public static string Decode(string encoded)
    {
        if (!encoded.Contains('%', StringComparison.Ordinal))
        {
            return encoded;
        }

        // A plus is a space only in a query.
        var sent = Encoding.UTF8.GetBytes(encoded.Replace("+", "%2B", StringComparison.Ordinal));
        var bytes = WebUtility.UrlDecodeToBytes(sent, 0, sent.Length);
        return Utf8.IsValid(bytes)
            ? Encoding.UTF8.GetString(bytes)
            : throw OverlayException.BadInput("a key or an id must be percent-encoded UTF-8");
    }

    /// <summary>Whether the server has left the path alone, and it has no more segments than a key's, so no slash to escape.</summary>
    private static bool IsAsSent(PathString path, string target) => path.Value == target && target.AsSpan().Count('/') <= SegmentsOfKey;

    [GeneratedRegex(
        "^(?:https?://[^/]*)?(?:(?<route>/v1/overlays/[^/?]+/keys/)(?<key>[^?]+)|(?<route>/v1/overlays/[^/?]+/nodes/[^?]+))",
        RegexOptions.IgnoreCase)]
    private static partial Regex NamingPath();
}
