using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace OrleansOverlay.Silo;

/// <summary>A process's certificate and its authorities, as their files were at one moment.</summary>
internal sealed record CertificateFiles(X509Certificate2 Certificate, Authorities Authorities)
{
    /// <exception cref="OverlayException">A file cannot be used, or the files do not belong together.</exception>
    public static CertificateFiles Load(SecuritySettings settings)
    {
        var certificate = Read(settings.Certificate, () => CertificateOf(settings));
        var authorities = new Authorities(settings.CertificateAuthority);
        return authorities.Issued(certificate)
            ? new CertificateFiles(certificate, authorities)
            : throw OverlayException.BadInput(
                $"{settings.Certificate} has expired, or was not issued by the authority in {settings.CertificateAuthority}");
    }

    /// <summary>Changes when any of the files does. Their times would not do: Kubernetes swaps a link to the folder above them.</summary>
    public static string Digest(SecuritySettings settings) => string.Concat(
        new[] { settings.Certificate, settings.CertificateKey, settings.CertificateAuthority }.Where(path => path.Length > 0)
            .Select(path => Convert.ToHexString(SHA256.HashData(Read(path, () => File.ReadAllBytes(path))))));

    public static T Read<T>(string path, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is CryptographicException or ArgumentException or IOException or UnauthorizedAccessException)
        {
            throw OverlayException.BadInput($"cannot use {path}: {error.Message}");
        }
    }

    private static X509Certificate2 CertificateOf(SecuritySettings settings)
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
}
