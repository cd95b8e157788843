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

    void AddTo(ISiloBuilder silo);

    void AddTo(IClientBuilder client);
}
