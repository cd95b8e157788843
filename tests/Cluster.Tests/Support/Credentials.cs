using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>A token, an authority of the test's own, and one certificate from it for these addresses.</summary>
internal sealed class Credentials : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("overlay-certificates-");
    private readonly X509Certificate2 authority;

    public Credentials(params IEnumerable<string> addresses)
    {
        using ECDsa authorityKey = ECDsa.Create(ECCurve.NamedCurves.nistP256), key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var (from, to) = (DateTimeOffset.UtcNow.AddHours(-1), DateTimeOffset.UtcNow.AddDays(1));
        var root = new CertificateRequest($"CN={folder.Name}", authorityKey, HashAlgorithmName.SHA256);
        root.CertificateExtensions.Add(X509BasicConstraintsExtension.CreateForCertificateAuthority());
        authority = root.CreateSelfSigned(from, to);

        var names = new SubjectAlternativeNameBuilder();
        addresses.Select(IPAddress.Parse).ToList().ForEach(names.AddIpAddress);
        var request = new CertificateRequest("CN=silo", key, HashAlgorithmName.SHA256) { CertificateExtensions = { names.Build() } };
        using var certificate = request.Create(authority, from, to, [1]);
        File.WriteAllText(AuthorityFile, authority.ExportCertificatePem());
        File.WriteAllText(CertificateFile, $"{certificate.ExportCertificatePem()}\n{key.ExportPkcs8PrivateKeyPem()}");
    }

    public string Token { get; } = Guid.NewGuid().ToString("N");

    public string AuthorityFile => Path.Combine(folder.FullName, "authority.pem");

    public string CertificateFile => Path.Combine(folder.FullName, "silo.pem");

    public string[] Settings => [$"Token={Token}", $"Certificate={CertificateFile}", $"CertificateAuthority={AuthorityFile}"];

    /// <summary>Gives a process these settings, as its environment.</summary>
    public System.Diagnostics.ProcessStartInfo For(System.Diagnostics.ProcessStartInfo start)
    {
        foreach (var setting in Settings.Select(setting => setting.Split('=', 2)))
        {
            start.Environment[$"Overlay__{setting[0]}"] = setting[1];
        }

        return start;
    }

    /// <summary>A client that trusts the authority and carries the token.</summary>
    public HttpClient Http(string address, SocketsHttpHandler? handler = null)
    {
        handler ??= new SocketsHttpHandler();
        handler.SslOptions.CertificateChainPolicy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            CustomTrustStore = { authority },
            RevocationMode = X509RevocationMode.NoCheck,
        };
        return new HttpClient(handler) { BaseAddress = new Uri(address), DefaultRequestHeaders = { Authorization = new("Bearer", Token) } };
    }

    public void Dispose()
    {
        authority.Dispose();
        folder.Delete(recursive: true);
    }
}
