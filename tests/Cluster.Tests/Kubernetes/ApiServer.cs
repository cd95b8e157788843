using System.Diagnostics;
using System.Net;
using k8s;
using k8s.Autorest;
using k8s.Models;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>
/// A real Kubernetes API server on loopback, started at its first use. Tests skip where there is none.
/// </summary>
public sealed class ApiServer : IAsyncDisposable
{
    public const string Name = "an API server";
    public const string Namespace = "overlay";

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("overlay-kubernetes-");
    private RunningProgram? server;
    private Task? start;

    public string KubeConfig => Path.Combine(folder.FullName, "kubeconfig");

    internal k8s.Kubernetes Admin { get; private set; } = null!;

    public Task Started() => start ??= Start();

    /// <summary>Writes the kubeconfig of a service account that may do only this, and only to that ConfigMap.</summary>
    public async Task<string> KubeConfigThatMay(string configMap, params string[] verbs)
    {
        var metadata = new V1ObjectMeta { Name = $"account-{Guid.NewGuid():n}" };
        var rule = new V1PolicyRule
        {
            ApiGroups = [""],
            Resources = ["configmaps"],
            ResourceNames = [configMap],
            Verbs = verbs,
        };
        await Admin.CreateNamespacedServiceAccountAsync(new() { Metadata = metadata }, Namespace);
        await Admin.CreateNamespacedRoleAsync(new() { Metadata = metadata, Rules = [rule] }, Namespace);
        var binding = new V1RoleBinding
        {
            Metadata = metadata,
            RoleRef = new() { ApiGroup = "rbac.authorization.k8s.io", Kind = "Role", Name = metadata.Name },
            Subjects = [new() { Kind = "ServiceAccount", Name = metadata.Name, NamespaceProperty = Namespace }],
        };
        await Admin.CreateNamespacedRoleBindingAsync(binding, Namespace);

        // The server's authorizer learns of a role a little after it is stored.
        var review = new V1SubjectAccessReviewSpec
        {
            User = $"system:serviceaccount:{Namespace}:{metadata.Name}",
            ResourceAttributes =
                new() { NamespaceProperty = Namespace, Resource = "configmaps", Name = configMap, Verb = verbs[0] },
        };
        await Until("the role holds", async () =>
            (await Admin.CreateSubjectAccessReviewAsync(new() { Spec = review })).Status.Allowed);

        var token =
            await Admin.CreateNamespacedServiceAccountTokenAsync(new() { Spec = new() }, metadata.Name, Namespace);
        var path = Path.Combine(folder.FullName, metadata.Name);
        var adminToken = File.ReadAllText(Path.Combine(folder.FullName, "token"));
        File.WriteAllText(
            path, File.ReadAllText(KubeConfig).Replace(adminToken, token.Status.Token, StringComparison.Ordinal));
        return path;
    }

    public async ValueTask DisposeAsync()
    {
        Admin?.Dispose();
        server?.Process.Kill(entireProcessTree: true);
        await (server?.DisposeAsync() ?? default);
        folder.Delete(recursive: true);
    }

    private async Task Start()
    {
        var cache = Environment.GetEnvironmentVariable("XDG_CACHE_HOME")
            ?? Path.Combine(Environment.GetFolderPath(Environment.SpecialFolder.UserProfile), ".cache");
        if (!File.Exists(Path.Combine(cache, "orleans-overlay", "kubernetes", "bin", "kube-apiserver")))
        {
            Programs.Require("kube-apiserver");
        }

        server = new RunningProgram(
            new ProcessStartInfo(Path.Combine(PublicApi.Checkout, ".ci", "api-server"), [folder.FullName]));
        await Until("the API server has credentials", () => File.Exists(KubeConfig) || server.Process.HasExited);
        Admin = new k8s.Kubernetes(KubernetesClientConfiguration.BuildConfigFromConfigFile(KubeConfig));
        await Until("the API server makes a namespace", async () =>
        {
            Assert.False(server.Process.HasExited, server.Log);
            try
            {
                await Admin.CreateNamespaceAsync(new() { Metadata = new() { Name = Namespace } });
                return true;
            }
            catch (Exception error) when (error is HttpRequestException or HttpOperationException)
            {
                return error is HttpOperationException { Response.StatusCode: HttpStatusCode.Conflict };
            }
        });
    }
}

[CollectionDefinition(ApiServer.Name)]
public sealed class ApiServerDefinition : ICollectionFixture<ApiServer>;
