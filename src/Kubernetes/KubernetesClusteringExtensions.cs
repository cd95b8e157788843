using Microsoft.Extensions.DependencyInjection;
using Orleans.Messaging;
using OrleansOverlay.Kubernetes;

namespace Orleans.Hosting;

/// <summary>Keeps Orleans' membership table in a Kubernetes ConfigMap.</summary>
public static class KubernetesClusteringExtensions
{
    /// <summary>
    /// Takes the place of a database's clustering provider. The silo needs the rights <c>get</c> and <c>patch</c> on
    /// the ConfigMap, and <c>create</c> unless an empty one has been made for it.
    /// </summary>
    public static ISiloBuilder UseKubernetesClustering(
        this ISiloBuilder builder, Action<KubernetesClusteringOptions>? configure = null)
    {
        AddTable(builder.Services, configure)
            .AddSingleton<IMembershipTable>(services => services.GetRequiredService<KubernetesMembershipTable>());
        return builder;
    }

    /// <summary>Finds the silos in their table. The client needs the right <c>get</c> on the ConfigMap.</summary>
    public static IClientBuilder UseKubernetesClustering(
        this IClientBuilder builder, Action<KubernetesClusteringOptions>? configure = null)
    {
        AddTable(builder.Services, configure).AddSingleton<IGatewayListProvider, KubernetesGateways>();
        return builder;
    }

    private static IServiceCollection AddTable(
        IServiceCollection services, Action<KubernetesClusteringOptions>? configure)
    {
        services.AddOptions<KubernetesClusteringOptions>().Configure(configure ?? (_ => { }));
        return services.AddSingleton<KubernetesMembershipTable>();
    }
}
