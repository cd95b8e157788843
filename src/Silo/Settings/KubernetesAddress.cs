using Orleans.Configuration;
using OrleansOverlay.Kubernetes;

namespace OrleansOverlay.Silo;

/// <summary>Reads <c>kubernetes://[namespace/]configmap</c>.</summary>
internal sealed class KubernetesAddress : ITableAddress
{
    private const string Scheme = "kubernetes://";

    private readonly string? space;
    private readonly string name;

    /// <exception cref="OverlayException">The address holds something that is not understood.</exception>
    public KubernetesAddress(string address)
    {
        var parts = address[Scheme.Length..].Split('/');
        if (parts.Length > 2 || !parts.All(ConfigMap.IsName))
        {
            throw OverlayException.BadInput(
                $"'{address}' names no ConfigMap; write {Scheme}[namespace/]configmap, in lower case");
        }

        space = parts.Length == 2 ? parts[0] : null;
        name = parts[^1];
    }

    public static bool IsKubernetes(string address) => address.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase);

    public Task CheckReachable() => Read();

    public async Task<SiloAddress[]> Listed(ClusterOptions cluster) =>
        [.. (await Read()).Entries.Select(entry => entry.SiloAddress)];

    /// <summary>The ids of the cluster whose table this is, which a client then need not be told.</summary>
    public async Task<ClusterOptions> Owner() => await Read() is { Exists: true } table
        ? table.Owner
        : throw new OverlayException(Refusal.Unavailable, $"no silo has made a table in the ConfigMap '{name}'");

    public void AddTo(ISiloBuilder silo) => silo.UseKubernetesClustering(Configure);

    public void AddTo(IClientBuilder client) => client.UseKubernetesClustering(Configure);

    private void Configure(KubernetesClusteringOptions options) =>
        (options.Namespace, options.ConfigMap) = (space, name);

    private async Task<StoredTable> Read()
    {
        try
        {
            using var map = new ConfigMap(name, space, kubeConfig: null);
            return new StoredTable((await map.Read(CancellationToken.None))?.Data);
        }
        catch (Exception error) when (error is OrleansException or OrleansConfigurationException)
        {
            throw new OverlayException(
                error is OrleansException ? Refusal.Unavailable : Refusal.BadInput, error.Message);
        }
    }
}
