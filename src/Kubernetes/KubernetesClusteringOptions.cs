namespace OrleansOverlay.Kubernetes;

/// <summary>Where the membership table is kept. Give every silo and client of a cluster the same.</summary>
public sealed class KubernetesClusteringOptions
{
    /// <summary>
    /// The ConfigMap that holds the table, and nothing else. A silo makes it if it is not there. Null for
    /// <c>orleans-SERVICEID-CLUSTERID</c> in lower case, with a hyphen for each character that is no letter or digit.
    /// </summary>
    public string? ConfigMap { get; set; }

    /// <summary>The ConfigMap's namespace. Null for the pod's own, or that of the kubeconfig's context.</summary>
    public string? Namespace { get; set; }

    /// <summary>
    /// The path of a kubeconfig file. Null to look where <c>kubectl</c> does: <c>$KUBECONFIG</c>, then
    /// <c>~/.kube/config</c>, then the pod's service account.
    /// </summary>
    public string? KubeConfig { get; set; }
}
