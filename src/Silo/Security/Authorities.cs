using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace OrleansOverlay.Silo;

/// <summary>The certificate authorities in one PEM file.</summary>
internal sealed class Authorities
{
    private readonly X509Certificate2Collection roots = [];

    /// <exception cref="OverlayException">The file cannot be read, or holds no certificate.</exception>
    public Authorities(string path) => CertificateFiles.Read(path, () =>
    {
        roots.ImportFromPemFile(path);
        return roots.Count > 0 ? roots : throw new CryptographicException("it holds no PEM certificate");
    });

    /// <summary>Whether one of them issued a certificate that is valid now. Its name is not looked at.</summary>
    /// <param name="sent">The chain that came with it, which may hold the authorities in between.</param>
    public bool Issued(X509Certificate2 certificate, X509Chain? sent = null)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.CustomTrustStore.AddRange(roots);
        chain.ChainPolicy.ExtraStore.AddRange(sent?.ChainPolicy.ExtraStore ?? []);
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;
        return chain.Build(certificate);
    }
}
