using Microsoft.Extensions.Configuration;
using Orleans.Providers;
using OrleansOverlay.Kubernetes;

[assembly: RegisterProvider("Kubernetes", "Clustering", "Silo", typeof(KubernetesProviderBuilder))]
[assembly: RegisterProvider("Kubernetes", "Clustering", "Client", typeof(KubernetesProviderBuilder))]

namespace OrleansOverlay.Kubernetes;

/// <summary>Serves a section <c>Orleans:Clustering</c> whose <c>ProviderType</c> is <c>Kubernetes</c>.</summary>
internal sealed class KubernetesProviderBuilder : IProviderBuilder<ISiloBuilder>, IProviderBuilder<IClientBuilder>
{
    public void Configure(ISiloBuilder builder, string? name, IConfigurationSection configurationSection) =>
        builder.UseKubernetesClustering(configurationSection.Bind);

    public void Configure(IClientBuilder builder, string? name, IConfigurationSection configurationSection) =>
        builder.UseKubernetesClustering(configurationSection.Bind);
}
