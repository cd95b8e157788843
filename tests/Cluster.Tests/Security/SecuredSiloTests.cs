using System.Net;

namespace OrleansOverlay.Cluster.Tests;

public sealed class SecuredSiloTests
{
    [Fact]
    public async Task Only_the_token_and_a_certificate_from_the_authority_get_in_and_no_secret_is_logged()
    {
        using Credentials own = new("127.0.0.1"), foreign = new("127.0.0.1");
        await using var cluster = await TestCluster.Start(silos: 1, redis: null, own.Settings);
        var (overlay, silo) = ((await cluster.Create(3)).Name, (await cluster.Silos())[0]);
        var key = $"/v1/overlays/{overlay}/keys/k";
        using var http = own.Http(silo.Http!);

        Assert.StartsWith("https://", silo.Http, StringComparison.Ordinal);
        Assert.Equal(HttpStatusCode.NoContent, (await http.PutAsync(key, new StringContent("v"), Token)).StatusCode);
        foreach (var token in new[] { null, foreign.Token, own.Token[..^1] })
        {
            http.DefaultRequestHeaders.Authorization = token is null ? null : new("Bearer", token);
            foreach (var path in
                new[] { key, "/metrics", "/v1/overlays", $"/dashboard/api/overlays/{overlay}/live", $"{key}/../../../../../healthz" })
            {
                var address = new Uri(silo.Http + path, new UriCreationOptions { DangerousDisablePathAndQueryCanonicalization = true });
                Assert.Equal(HttpStatusCode.Unauthorized, (await http.GetAsync(address, Token)).StatusCode);
            }
        }

        Assert.Equal(HttpStatusCode.OK, (await http.GetAsync("/readyz", Token)).StatusCode);

        var foreignAuthority = await File.ReadAllTextAsync(foreign.AuthorityFile, Token);

        // The stranger trusts our authority as well as its own, so it is the silo that must refuse.
        await File.AppendAllTextAsync(foreign.AuthorityFile, $"\n{await File.ReadAllTextAsync(own.AuthorityFile, Token)}", Token);
        (await Programs.Run(own.For(Programs.Console("list", "--cluster", silo.Gateway!)))).Ok();
        (await Programs.Run(foreign.For(Programs.Console("list", "--cluster", silo.Gateway!)))).Refused(3, "no silo answers");
        (await Programs.ConsoleHere("list", "--cluster", silo.Gateway!)).Refused(3, "no silo answers");

        // A renewal, here from the other authority, holds for new connections. Files that do not fit together change nothing.
        await File.WriteAllTextAsync(own.CertificateFile, await File.ReadAllTextAsync(foreign.CertificateFile, Token), Token);
        await Until("the silo has seen the files", async () =>
            await Greets(own)
                && Read(Path.Combine(cluster.Local.Folder, $"{silo.Name}.log")).Contains("stay in use", StringComparison.Ordinal));
        await File.WriteAllTextAsync(own.AuthorityFile, await File.ReadAllTextAsync(foreign.AuthorityFile, Token), Token);
        await Until("the silo shows the new certificate", () => Greets(foreign));
        await File.WriteAllTextAsync(foreign.AuthorityFile, foreignAuthority, Token);
        (await Programs.Run(foreign.For(Programs.Console("list", "--cluster", silo.Gateway!)))).Ok();

        Assert.All(
            Directory.GetFiles(cluster.Local.Folder, "*.log"),
            log => Assert.DoesNotContain(own.Token[..^1], Read(log), StringComparison.Ordinal));

        async Task<bool> Greets(Credentials trusted)
        {
            using var fresh = trusted.Http(silo.Http!);
            Task probe = fresh.GetAsync("/healthz", Token);
            await probe.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            return probe.IsCompletedSuccessfully;
        }

        static string Read(string log)
        {
            using var reader = new StreamReader(new FileStream(log, FileMode.Open, FileAccess.Read, FileShare.ReadWrite));
            return reader.ReadToEnd();
        }
    }

    [Fact]
    public async Task Listening_beyond_loopback_is_refused_before_any_port_is_opened()
    {
        (await Programs.ConsoleHere("silo", "--address", "192.0.2.1")).Refused(2, "or else --insecure");
        (await Programs.ConsoleHere("silo", "--address", "192.0.2.1", "--set", "Token=0123456789abcdef")).Refused(2, "or else --insecure");
        (await Programs.ConsoleHere("silo", "--set", "Token=short")).Refused(2, "at least 16");
    }
}

[Collection(SharedCluster.Name)]
public sealed class BrowserGuardTests(SharedCluster shared)
{
    [Theory]
    [InlineData("Origin", "http://elsewhere.example", false)]
    [InlineData("Origin", "http://127.0.0.1:1", false)]
    [InlineData("Origin", "null", false)]
    [InlineData("Host", "elsewhere.example", false)]
    [InlineData("Host", "localhost.elsewhere.example", false)]
    [InlineData("Sec-Fetch-Site", "cross-site", false)]
    [InlineData("Origin", null, true)]
    [InlineData("Host", "localhost", true)]
    public async Task A_page_from_another_origin_or_host_name_cannot_drive_a_local_silo(string header, string? value, bool allowed)
    {
        var (overlay, silo) = (await shared.Cluster.Create(0), (await shared.Cluster.Silos())[0]);
        using var http = new HttpClient();
        using var request = new HttpRequestMessage(HttpMethod.Put, $"{silo.Http}/v1/overlays/{overlay.Name}/nodes/intruder");
        request.Headers.Add(header, value ?? silo.Http);

        Assert.Equal(allowed ? HttpStatusCode.Created : HttpStatusCode.Forbidden, (await http.SendAsync(request, Token)).StatusCode);
        Assert.Equal(allowed ? 1 : 0, (await overlay.Status(Token)).Nodes);
    }
}
