using System.Diagnostics;
using System.Security.Cryptography.X509Certificates;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Orleans.Connections.Security;

namespace OrleansOverlay.Silo;

/// <summary>
/// Both ends of every Orleans connection show a certificate from the cluster's own authority. Its name is not looked at.
/// A new connection uses the files as they are then, so a renewal needs no restart. It is thread-safe.
/// </summary>
internal sealed partial class MutualTls
{
    private static readonly TimeSpan Recheck = TimeSpan.FromSeconds(1);

    private readonly Lock gate = new();
    private readonly SecuritySettings settings;
    private CertificateFiles files;
    private string digest;
    private string? lastFault;
    private long checkedAt = Stopwatch.GetTimestamp();

    private MutualTls(SecuritySettings settings) =>
        (this.settings, digest, files) = (settings, CertificateFiles.Digest(settings), CertificateFiles.Load(settings));

    public ILogger Log { get; set; } = NullLogger.Instance;

    public X509Certificate2 Certificate => Files.Certificate;

    public Authorities Authorities => Files.Authorities;

    private CertificateFiles Files
    {
        get
        {
            lock (gate)
            {
                if (Stopwatch.GetElapsedTime(checkedAt) > Recheck)
                {
                    Renew();
                    checkedAt = Stopwatch.GetTimestamp();
                }

                return files;
            }
        }
    }

    /// <returns>Null if no certificate is set.</returns>
    public static MutualTls? Of(SecuritySettings settings) => settings.Certificate.Length > 0 ? new MutualTls(settings) : null;

    public void Configure(TlsOptions options)
    {
        // Orleans insists on a fixed certificate too, and then prefers the selectors.
        options.LocalCertificate = Certificate;
        options.LocalServerCertificateSelector = (_, _) => Certificate;
        options.LocalClientCertificateSelector = (_, _, _, _, _) => Certificate;
        options.ClientCertificateMode = options.RemoteCertificateMode = RemoteCertificateMode.RequireCertificate;
        options.RemoteCertificateValidation = (certificate, _, _) => Authorities.Issued(certificate);
        options.OnAuthenticateAsClient = (_, tls) => tls.TargetHost = "overlay";
    }

    [LoggerMessage(LogLevel.Information, "The certificate's files have changed; new connections use the one that expires at {Expiry:u}")]
    private static partial void Renewed(ILogger log, DateTime expiry);

    [LoggerMessage(LogLevel.Warning, "The certificate's files cannot be used as they are now, so the earlier ones stay in use")]
    private static partial void RenewalFailed(ILogger log, Exception cause);

    // A renewal writes several files, and may be caught between two of them.
    private void Renew()
    {
        try
        {
            if (CertificateFiles.Digest(settings) is var now && now != digest)
            {
                (files, digest, lastFault) = (CertificateFiles.Load(settings), now, null);
                var expiry = files.Certificate.NotAfter.ToUniversalTime();
                Renewed(Log, expiry);
            }
        }
        catch (OverlayException fault)
        {
            if (fault.Message != lastFault)
            {
                RenewalFailed(Log, fault);
            }

            lastFault = fault.Message;
        }
    }
}
