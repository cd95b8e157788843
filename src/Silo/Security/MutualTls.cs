using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Orleans.Connections.Security;

namespace OrleansOverlay.Silo;

/// <summary>Both ends of every Orleans connection show a certificate from the cluster's own authority. Its name is not looked at.</summary>
internal sealed class MutualTls
{
    private readonly X509Certificate2Collection authorities = [];

    private MutualTls(SecuritySettings settings)
    {
        Certificate = Read(settings.Certificate, () => Load(settings));
        Read(settings.CertificateAuthority, () =>
        {
            authorities.ImportFromPemFile(settings.CertificateAuthority);
            return authorities.Count > 0 ? authorities : throw new CryptographicException("it holds no PEM certificate");
        });
        if (!Trusts(Certificate))
        {
            throw OverlayException.BadInput(
                $"{settings.Certificate} has expired, or was not issued by the authority in {settings.CertificateAuthority}");
        }
    }

    public X509Certificate2 Certificate { get; }

    /// <returns>Null if no certificate is set.</returns>
    public static MutualTls? Of(SecuritySettings settings) => settings.Certificate.Length > 0 ? new MutualTls(settings) : null;

    public void Configure(TlsOptions options)
    {
        options.LocalCertificate = Certificate;
        options.ClientCertificateMode = options.RemoteCertificateMode = RemoteCertificateMode.RequireCertificate;
        options.RemoteCertificateValidation = (certificate, _, _) => Trusts(certificate);
        options.OnAuthenticateAsClient = (_, tls) => tls.TargetHost = "overlay";
    }

    private static X509Certificate2 Load(SecuritySettings settings)
    {
        var (key, password) = (settings.CertificateKey.Length > 0 ? settings.CertificateKey : null, settings.CertificatePassword);
        if (!File.ReadAllText(settings.Certificate).Contains("-----BEGIN", StringComparison.Ordinal))
        {
            return X509CertificateLoader.LoadPkcs12FromFile(settings.Certificate, password) is { HasPrivateKey: true } whole
                ? whole
                : throw new CryptographicException("it holds no private key");
        }

        // Windows cannot use a key that came straight from PEM for TLS.
        using var pem = password.Length > 0
            ? X509Certificate2.CreateFromEncryptedPemFile(settings.Certificate, password, key)
            : X509Certificate2.CreateFromPemFile(settings.Certificate, key);
        return X509CertificateLoader.LoadPkcs12(pem.Export(X509ContentType.Pkcs12), null);
    }

    private static T Read<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException or IOException)
        {
            throw OverlayException.BadInput($"cannot use {path}: {error.Message}");
        }
    }

    private bool Trusts(X509Certificate2 certificate)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy.TrustMode = X509ChainTrustMode.CustomRootTrust;
        chain.ChainPolicy.CustomTrustStore.AddRange(authorities);
        chain.ChainPolicy.RevocationMode = X509RevocationMode.NoCheck;
        chain.ChainPolicy.DisableCertificateDownloads = true;
        return chain.Build(certificate);
    }
}
