using Orleans.Configuration;

namespace OrleansOverlay.Silo;

/// <summary>Where a membership table is kept outside the silos.</summary>
internal interface ITableAddress
{
    /// <returns>Null unless the text has a scheme, such as <c>redis://</c>.</returns>
    /// <exception cref="OverlayException">The address is not understood.</exception>
    static ITableAddress? Of(string text, SecuritySettings security, MutualTls? tls) =>
        KubernetesAddress.IsKubernetes(text) ? new KubernetesAddress(text)
        : text.Contains("://", StringComparison.Ordinal) ? new RedisAddress(text, security, tls)
        : null;

    /// <summary>Says at once, and in one line, if the table cannot be used.</summary>
    Task CheckReachable();

    /// <summary>The same for a silo's writes, where they can be tried without a change.</summary>
    Task CheckWritable(ClusterOptions cluster) => Task.CompletedTask;

    /// <summary>The silos that have a row, dead or alive.</summary>
    Task<SiloAddress[]> Listed(ClusterOptions cluster);

    void AddTo(ISiloBuilder silo);

    void AddTo(IClientBuilder client);
}
