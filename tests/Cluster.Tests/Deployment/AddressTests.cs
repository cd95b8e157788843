using System.Net;
using System.Net.Sockets;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Cluster.Tests;

public sealed class AddressTests
{
    [Fact]
    public void A_silo_may_listen_elsewhere_than_it_is_reached()
    {
        var settings = new SiloSettings { Address = "192.0.2.1", Listen = "127.0.0.1", SiloPort = 0, GatewayPort = 0, HttpPort = 0 };
        var endpoints = SiloEndpoints.Claim(settings, new SecuritySettings());

        Assert.Equal((IPAddress.Parse("192.0.2.1"), IPAddress.Loopback), (endpoints.Advertised, endpoints.Listen));
        Assert.Equal("https://192.0.2.1:81", endpoints.UrlFrom("https://0.0.0.0:81"));
    }

    [Fact]
    public void The_chart_listens_on_IPv6_where_a_pod_has_it()
    {
        Assert.SkipUnless(Socket.OSSupportsIPv6, "this machine has no IPv6");
        var template = Path.Combine(PublicApi.Checkout, "ops/helm/orleans-overlay/templates/statefulset.yaml");
        var flag = File.ReadLines(template).Single(line => line.Contains("--listen=", StringComparison.Ordinal));

        Assert.Equal(IPAddress.IPv6Any, new SiloSettings { Listen = flag.Split('=')[1] }.ListenAddress);
    }

    [Theory]
    [InlineData("or else --insecure", "--listen", "0.0.0.0")]
    [InlineData("Listen cannot be", "--listen", "localhost")]
    [InlineData("Address cannot be", "--address", "0.0.0.0")]
    [InlineData("Address cannot be", "--address", "localhost:80")]
    [InlineData("Address cannot be", "--address", "10.0.0.256")]
    [InlineData("takes no options", "--membership", "redis://127.0.0.1:1?ssl=true")]
    [InlineData("a Redis address is written as", "--membership", "redis://127.0.0.1:1/-1")]
    [InlineData("write rediss://", "--membership", "redis://127.0.0.1:1", "--set", "RedisCertificateAuthority=authority.pem")]
    public async Task An_address_that_is_not_understood_is_refused(string saying, params string[] flags) =>
        (await Programs.ConsoleHere(["silo", "--silo-port=0", "--gateway-port=0", "--http-port=0", .. flags])).Refused(2, saying);

    [Fact]
    public async Task A_silo_whose_Redis_is_down_says_so_in_one_line() =>
        (await Programs.Run(Programs.Console(
            "silo", "--silo-port=0", "--gateway-port=0", "--http-port=0",
            $"--membership=redis://127.0.0.1:{Ports.Free(IPAddress.Loopback)}")))
        .Refused(3, "does not answer");

    [Fact]
    public async Task Redis_with_a_private_authority_is_reached_and_each_fault_is_named()
    {
        using Credentials own = new("127.0.0.1"), foreign = new("127.0.0.1");
        await using var redis = new RedisServer { Tls = own, Password = "secret" };
        await redis.Start();
        var trusting = new SecuritySettings { RedisCertificateAuthority = own.AuthorityFile };
        var member = new SecuritySettings { Certificate = own.CertificateFile, CertificateAuthority = own.AuthorityFile };

        await Check(redis.Address, trusting);
        await Check(redis.Address, member);
        await Refused("set RedisCertificateAuthority", redis.Address, new SecuritySettings());
        await Refused("authority is not trusted", redis.Address, new() { RedisCertificateAuthority = foreign.AuthorityFile });
        await Refused("for the name 'localhost'", redis.Address.Replace("127.0.0.1", "localhost", StringComparison.Ordinal), trusting);
        await Refused("refuses the password", redis.Address.Replace("secret", "wrong", StringComparison.Ordinal), trusting);

        static Task Check(string address, SecuritySettings security) =>
            new RedisAddress(address, security, MutualTls.Of(security)).CheckReachable();

        static async Task Refused(string saying, string address, SecuritySettings security) => Assert.Contains(
            saying, (await Assert.ThrowsAsync<OverlayException>(() => Check(address, security))).Message, StringComparison.Ordinal);
    }
}
