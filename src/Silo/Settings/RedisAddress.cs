using StackExchange.Redis;

namespace OrleansOverlay.Silo;

/// <summary>
/// Reads <c>redis[s]://[user:password@]host[:port][/database]</c>. Its errors never repeat the address, which may hold a password.
/// </summary>
internal static class RedisAddress
{
    private const int DefaultPort = 6379;

    public static bool IsRedis(string address) =>
        address.StartsWith("redis://", StringComparison.OrdinalIgnoreCase)
            || address.StartsWith("rediss://", StringComparison.OrdinalIgnoreCase);

    public static ConfigurationOptions Parse(string address)
    {
        var database = 0;
        if (!IsRedis(address) || !Uri.TryCreate(address, UriKind.Absolute, out var uri) || uri.Host.Length == 0
            || (uri.AbsolutePath.Trim('/') is { Length: > 0 } path && !int.TryParse(path, out database)))
        {
            throw OverlayException.BadInput("a Redis address is written as redis://[user:password@]host[:port][/database]");
        }

        var login = Array.ConvertAll(uri.UserInfo.Split(':', 2), Uri.UnescapeDataString);
        return new ConfigurationOptions
        {
            EndPoints = { { uri.IdnHost, uri.Port > 0 ? uri.Port : DefaultPort } },
            User = login is [{ Length: > 0 } user, _] ? user : null,
            Password = login[^1].Length > 0 ? login[^1] : null,
            Ssl = uri.Scheme == "rediss",
            DefaultDatabase = database,
            ConnectRetry = 1,
            ReconnectRetryPolicy = new LinearRetry(500),
            KeepAlive = 2,
        };
    }

    /// <summary>Says at once, and in one line, if Redis cannot be reached.</summary>
    public static async Task CheckReachable(string address)
    {
        var options = Parse(address);
        try
        {
            await using var redis = await ConnectionMultiplexer.ConnectAsync(options);
        }
        catch (RedisConnectionException error)
        {
            var cause = error.FailureType == ConnectionFailureType.AuthenticationFailure ? "refuses the password" : "does not answer";
            throw new OverlayException(Refusal.Unavailable, $"Redis at {EndPointCollection.ToString(options.EndPoints[0])} {cause}");
        }
    }
}
