using System.Net;

namespace OrleansOverlay.Silo;

/// <summary>Who may talk to a silo. Its errors never repeat a secret.</summary>
internal sealed class SecuritySettings
{
    public const int ShortestToken = 16;

    /// <summary>The settings that name a file.</summary>
    public static readonly string[] Files =
        [nameof(Certificate), nameof(CertificateKey), nameof(CertificateAuthority), nameof(RedisCertificateAuthority)];

    /// <summary>The bearer token that HTTP requests must carry.</summary>
    public string Token { get; set; } = "";

    /// <summary>A second bearer token, with which a process can only join, and then act on its own node.</summary>
    public string PeerToken { get; set; } = "";

    /// <summary>
    /// This process's certificate: a PEM file or a PKCS #12 one. With it, silos and clients use mutual TLS, and HTTP becomes HTTPS.
    /// </summary>
    public string Certificate { get; set; } = "";

    /// <summary>The PEM file of its private key, if that is not in the same file.</summary>
    public string CertificateKey { get; set; } = "";

    public string CertificatePassword { get; set; } = "";

    /// <summary>The PEM file of the authorities whose certificates admit a silo or a client.</summary>
    public string CertificateAuthority { get; set; } = "";

    /// <summary>
    /// The PEM file of the authority of a <c>rediss://</c> server. If empty, the machine's authorities and the cluster's are trusted.
    /// </summary>
    public string RedisCertificateAuthority { get; set; } = "";

    /// <summary>Further names that the silo's HTTP port is reached by, with commas between.</summary>
    public string AllowedHosts { get; set; } = "";

    /// <summary>Allows listening beyond loopback with no token or no certificate.</summary>
    public bool Insecure { get; set; }

    public IEnumerable<string> Faults()
    {
        foreach (var (name, token) in new[] { (nameof(Token), Token), (nameof(PeerToken), PeerToken) })
        {
            if (token.Length > 0 && (token.Length < ShortestToken || !token.All(letter => letter is > ' ' and <= '~')))
            {
                yield return $"{name} must be at least {ShortestToken} visible ASCII characters";
            }
        }

        if (PeerToken.Length > 0 && (Token.Length == 0 || Token == PeerToken))
        {
            yield return $"{nameof(PeerToken)} limits nobody unless {nameof(Token)} is set too, and is another text";
        }

        if (Certificate.Length > 0 != CertificateAuthority.Length > 0)
        {
            yield return $"{nameof(Certificate)} and {nameof(CertificateAuthority)} go together";
        }
    }

    public void CheckMayListenOn(IPAddress address)
    {
        if (!IPAddress.IsLoopback(address) && !Insecure && (Token.Length == 0 || Certificate.Length == 0))
        {
            throw OverlayException.BadInput(
                $"listening on {address} needs the settings {nameof(Token)}, {nameof(Certificate)} and {nameof(CertificateAuthority)}, "
                + "or else --insecure");
        }
    }
}
