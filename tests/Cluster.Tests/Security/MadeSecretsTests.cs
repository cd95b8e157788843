namespace OrleansOverlay.Cluster.Tests;

/// <summary>Python 3.13 and others check certificates as <c>openssl verify -x509_strict</c> does, by RFC 5280.</summary>
public sealed class MadeSecretsTests : IDisposable
{
    private readonly string folder = Directory.CreateTempSubdirectory("overlay-test-").FullName;

    [Fact]
    public async Task The_script_makes_certificates_that_pass_a_strict_check()
    {
        await MakeSecrets();

        await VerifyStrictly("tls/ca.crt", "tls/tls.crt");
    }

    [Fact]
    public async Task The_script_makes_a_token_and_a_peers_token_that_a_silo_takes_and_keeps_both_at_a_renewal()
    {
        await MakeSecrets();
        var (token, peerToken) = (Read("token"), Read("peer-token"));

        await MakeSecrets();

        Assert.Empty(new Silo.SecuritySettings { Token = token, PeerToken = peerToken }.Faults());
        Assert.Equal($"OVERLAY_TOKEN={token}\nOVERLAY_PEER_TOKEN={peerToken}\n", Read("token.env"));

        string Read(string file) => File.ReadAllText(Path.Combine(folder, file));
    }

    [Fact]
    public async Task The_script_mends_an_authority_without_key_usage_and_its_old_certificates_stay_good()
    {
        const string New = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes";
        await Shell($"""
            mkdir tls
            {New} -subj /CN=overlay-authority -keyout ca.key -out tls/ca.crt
            {New} -subj /CN=overlay -CA tls/ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE -keyout old.key -out old.crt
            cp tls/ca.crt old-ca.crt
            """);

        await MakeSecrets();

        await VerifyStrictly("tls/ca.crt", "tls/tls.crt");
        await VerifyStrictly("tls/ca.crt", "old.crt");
        await Shell("openssl verify -CAfile old-ca.crt tls/tls.crt");
    }

    [Fact]
    public async Task The_commands_in_the_manual_make_certificates_that_pass_a_strict_check()
    {
        var manual = await File.ReadAllTextAsync(Path.Combine(PublicApi.Checkout, "docs", "deployment.md"), Token);
        await Shell(manual.Split("```").Single(block => block.Contains("openssl req", StringComparison.Ordinal))["sh".Length..]);

        await VerifyStrictly("authority.pem", "silo.pem");
    }

    public void Dispose() => Directory.Delete(folder, recursive: true);

    private Task MakeSecrets() => Shell($"bash '{Path.Combine(PublicApi.Checkout, "ops", "make-secrets")}' . localhost ::1");

    // A silo shows one certificate both as a server and as a client.
    private Task VerifyStrictly(string authority, string certificate) => Shell($"""
        openssl verify -x509_strict -purpose sslserver -CAfile {authority} {certificate}
        openssl verify -x509_strict -purpose sslclient -CAfile {authority} {certificate}
        """);

    private async Task Shell(string script)
    {
        Programs.Require("openssl");
        (await Programs.Run(Programs.Require("bash"), "-ec", $"cd \"$0\"\n{script}", folder)).Ok();
    }
}
