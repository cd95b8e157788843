using System.Globalization;
using System.Net;
using System.Net.Security;
using System.Security.Cryptography.X509Certificates;
using Microsoft.Extensions.Hosting;
using Orleans.Configuration;
using StackExchange.Redis;
using static Orleans.Clustering.Redis.RedisClusteringOptions;

namespace OrleansOverlay.Silo;

/// <summary>
/// Reads <c>redis[s]://[user:password@]host[:port][/database]</c>. Its errors never repeat the address, which may hold a password.
/// </summary>
internal sealed class RedisAddress : ITableAddress
{
    private const int DefaultPort = 6379;
    private const string Form = "a Redis address is written as redis://[user:password@]host[:port][/database], or with rediss:// for TLS";

    /// <summary>It needs what Orleans' scripts need, and changes nothing.</summary>
    private const string TrialWrite = "return redis.call('HDEL', KEYS[1], 'no such row')";

    private readonly Uri uri;
    private readonly int database;
    private readonly MutualTls? tls;
    private readonly string authorityFile;
    private string? certificateFault;

    /// <param name="tls">This process's certificate, which is shown to a Redis that asks for one.</param>
    /// <exception cref="OverlayException">The address holds something that is not understood.</exception>
    public RedisAddress(string address, SecuritySettings security, MutualTls? tls)
    {
        if (address.AsSpan().ContainsAny('?', '#'))
        {
            throw OverlayException.BadInput($"{Form}; it takes no options, and in a password ? is %3F and # is %23");
        }

        if (!IsRedis(address) || !Uri.TryCreate(address, UriKind.Absolute, out var parsed) || parsed.Host.Length == 0 || parsed.Port == 0
            || (parsed.AbsolutePath.Trim('/') is { Length: > 0 } path
                && !int.TryParse(path, NumberStyles.None, CultureInfo.InvariantCulture, out database)))
        {
            throw OverlayException.BadInput(Form);
        }

        (uri, this.tls, authorityFile) = (parsed, tls, security.RedisCertificateAuthority);
        if (authorityFile.Length > 0)
        {
            _ = UsesTls ? new Authorities(authorityFile) : throw OverlayException.BadInput(
                $"{nameof(security.RedisCertificateAuthority)} is set, but redis:// does not use TLS; write rediss://");
        }
    }

    private string Name => $"Redis at {uri.Host}:{Port}";

    private bool UsesTls => uri.Scheme == "rediss";

    private int Port => uri.Port > 0 ? uri.Port : DefaultPort;

    public static bool IsRedis(string address) =>
        address.StartsWith("redis://", StringComparison.OrdinalIgnoreCase)
            || address.StartsWith("rediss://", StringComparison.OrdinalIgnoreCase);

    public void AddTo(ISiloBuilder silo) => silo.UseRedisClustering(options => options.ConfigurationOptions = Options());

    public void AddTo(IClientBuilder client) => client.UseRedisClustering(options => options.ConfigurationOptions = Options());

    public ConfigurationOptions Options()
    {
        var login = Array.ConvertAll(uri.UserInfo.Split(':', 2), Uri.UnescapeDataString);
        return new ConfigurationOptions
        {
            EndPoints = { { uri.IdnHost, Port } },
            User = login is [{ Length: > 0 } user, _] ? user : null,
            Password = login[^1].Length > 0 ? login[^1] : null,
            Ssl = UsesTls,
            SslClientAuthenticationOptions = _ => new SslClientAuthenticationOptions
            {
                TargetHost = uri.IdnHost,
                ClientCertificates = tls is null ? null : [tls.Certificate],
                RemoteCertificateValidationCallback = (_, certificate, chain, errors) =>
                    (certificateFault = FaultOf(certificate as X509Certificate2, chain, errors)) is null,
            },
            DefaultDatabase = database,
            ConnectRetry = 1,
            ReconnectRetryPolicy = new LinearRetry(500),
            KeepAlive = 2,
        };
    }

    /// <summary>Says at once, and in one line, if Redis cannot be reached.</summary>
    public async Task CheckReachable() => await (await Connect()).DisposeAsync();

    public async Task CheckWritable(ClusterOptions cluster)
    {
        await using var redis = await Connect();
        try
        {
            await redis.GetDatabase()
                .ScriptEvaluateAsync(TrialWrite, [DefaultCreateRedisKey(cluster)], flags: CommandFlags.NoScriptCache);
        }
        catch (RedisServerException error)
        {
            throw new OverlayException(
                Refusal.Unavailable,
                $"{Name} refuses the scripts that write the membership table; use a primary, and allow EVAL and the "
                + $"hash commands. It says: {error.Message.ReplaceLineEndings(" ")}");
        }
    }

    public async Task<SiloAddress[]> Listed(ClusterOptions cluster)
    {
        await using var redis = await Connect();
        var rows = await redis.GetDatabase().HashGetAllAsync(DefaultCreateRedisKey(cluster));

        // A silo's row is named as in S10.0.0.11:11111:157852800.
        return [.. rows.Select(row => (string)row.Name!).Where(name => name.StartsWith('S')).Select(AddressIn)];

        static SiloAddress AddressIn(string name) => SiloAddress.New(
            IPEndPoint.Parse(name[1..name.LastIndexOf(':')]),
            int.Parse(name[(name.LastIndexOf(':') + 1)..], CultureInfo.InvariantCulture));
    }

    private async Task<ConnectionMultiplexer> Connect()
    {
        try
        {
            return await ConnectionMultiplexer.ConnectAsync(Options());
        }
        catch (RedisConnectionException error)
        {
            throw new OverlayException(Refusal.Unavailable, $"{Name} {certificateFault ?? CauseOf(error)}");
        }
    }

    // The library calls a failed handshake a failed authentication too. Only a refused password comes with Redis' own error.
    private string CauseOf(RedisConnectionException error)
    {
        if (error.FailureType == ConnectionFailureType.AuthenticationFailure && error.GetBaseException() is RedisException)
        {
            return "refuses the password";
        }

        return UsesTls
            ? "does not answer over TLS; if it runs, it may not use TLS, or may want a client's Certificate from its own authority"
            : "does not answer; if it runs and uses TLS, write rediss://";
    }

    private string? FaultOf(X509Certificate2? certificate, X509Chain? chain, SslPolicyErrors errors)
    {
        if (certificate is null || errors.HasFlag(SslPolicyErrors.RemoteCertificateNameMismatch))
        {
            return $"shows no certificate for the name '{uri.Host}'";
        }

        // The file is read for each connection, so that a renewed one is picked up.
        var isTrusted = authorityFile.Length > 0
            ? new Authorities(authorityFile).Issued(certificate, chain)
            : errors == SslPolicyErrors.None || tls?.Authorities.Issued(certificate, chain) == true;
        return isTrusted
            ? null
            : "shows a certificate that has expired, or whose authority is not trusted; "
                + $"set {nameof(SecuritySettings.RedisCertificateAuthority)} to that authority's PEM file";
    }
}
