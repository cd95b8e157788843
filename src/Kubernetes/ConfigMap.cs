using System.Net;
using System.Text.Json;
using System.Text.RegularExpressions;
using k8s;
using k8s.Autorest;
using k8s.Exceptions;
using k8s.Models;

namespace OrleansOverlay.Kubernetes;

/// <summary>
/// One ConfigMap in the API server. Every failure is an <see cref="OrleansException"/> that names it.
/// </summary>
internal sealed partial class ConfigMap : IDisposable
{
    private const int LongestName = 253;
    private const int MaxTries = 8;

    private static readonly TimeSpan Timeout = TimeSpan.FromSeconds(10);

    private readonly k8s.Kubernetes client;
    private readonly string space;
    private readonly string name;

    public ConfigMap(string name, string? space, string? kubeConfig)
    {
        var configuration = Credentials(kubeConfig);
        this.name = Checked(name, "ConfigMap");
        this.space = Checked(space ?? configuration.Namespace ?? "default", "namespace");
        configuration.HttpClientTimeout = Timeout;

        // With HTTP/2 every later request would share the connection to a dead server, for minutes.
        configuration.DisableHttp2 = true;
        client = new k8s.Kubernetes(configuration);
    }

    public static bool IsName(string name) => name.Length <= LongestName && Subdomain().IsMatch(name);

    /// <returns>Null if the ConfigMap is not there.</returns>
    public Task<V1ConfigMap?> Read(CancellationToken cancellation) => Call(
        "get",
        () => client.CoreV1.ReadNamespacedConfigMapAsync(name, space, cancellationToken: cancellation),
        HttpStatusCode.NotFound,
        cancellation);

    /// <summary>Makes the ConfigMap, unless it is there.</summary>
    public Task Create(IDictionary<string, string> data, CancellationToken cancellation)
    {
        var body = new V1ConfigMap { Metadata = new V1ObjectMeta { Name = name }, Data = data };
        return Call(
            "create",
            () => client.CoreV1.CreateNamespacedConfigMapAsync(body, space, cancellationToken: cancellation),
            HttpStatusCode.Conflict,
            cancellation);
    }

    /// <summary>Sets these keys, and leaves the others as they are.</summary>
    /// <param name="data">Null to remove every key.</param>
    /// <param name="ifUnchangedSince">If given, nothing is set in a ConfigMap that has changed since this read.</param>
    public Task Merge(IDictionary<string, string>? data, V1ConfigMap? ifUnchangedSince, CancellationToken cancellation)
    {
        object patch = ifUnchangedSince is null
            ? new { data }
            : new { data, metadata = new { resourceVersion = ifUnchangedSince.Metadata.ResourceVersion } };
        HttpStatusCode? expected = ifUnchangedSince is null ? null : HttpStatusCode.Conflict;
        return Patch(patch, V1Patch.PatchType.MergePatch, expected, cancellation);
    }

    /// <summary>
    /// Makes the changes in one step, if one key still has the expected value. The API server does the comparing,
    /// so a change to any other key is no conflict.
    /// </summary>
    /// <param name="expected">It must need no escaping, because the server compares the two as JSON text.</param>
    /// <param name="changes">A null value removes its key, which must be there.</param>
    public async Task<bool> CompareAndSet(
        string key, string expected, Dictionary<string, string?> changes, CancellationToken cancellation)
    {
        object[] patch =
        [
            new { op = "test", path = $"/data/{key}", value = expected },
            .. changes.Select(change => change.Value is null
                ? (object)new { op = "remove", path = $"/data/{change.Key}" }
                : new { op = "add", path = $"/data/{change.Key}", value = change.Value }),
        ];
        try
        {
            return await Patch(patch, V1Patch.PatchType.JsonPatch, HttpStatusCode.NotFound, cancellation) is not null;
        }
        catch (OrleansException error) when (StatusOf(error.InnerException) == HttpStatusCode.UnprocessableEntity)
        {
            // A test that fails has the same status as a ConfigMap that is immutable or too large.
            if ((await Read(cancellation))?.Data?.Contains(new(key, expected)) == true)
            {
                throw;
            }

            return false;
        }
    }

    public override string ToString() => $"the ConfigMap {space}/{name}";

    public void Dispose() => client.Dispose();

    private static KubernetesClientConfiguration Credentials(string? kubeConfig)
    {
        // With no credentials at all, the library would try whatever listens at localhost:8080.
        if (kubeConfig is null
            && Environment.GetEnvironmentVariable("KUBECONFIG") is null
            && !File.Exists(KubernetesClientConfiguration.KubeConfigDefaultLocation)
            && !KubernetesClientConfiguration.IsInCluster())
        {
            throw new OrleansConfigurationException(
                "there are no credentials for Kubernetes; mount the pod's service account token, or set KUBECONFIG");
        }

        try
        {
            return kubeConfig is null
                ? KubernetesClientConfiguration.BuildDefaultConfig()
                : KubernetesClientConfiguration.BuildConfigFromConfigFile(kubeConfig);
        }
        catch (Exception error) when (error is KubeConfigException or YamlDotNet.Core.YamlException or IOException)
        {
            throw new OrleansConfigurationException($"the kubeconfig cannot be used: {error.Message}", error);
        }
    }

    private static string Checked(string name, string what) => IsName(name)
        ? name
        : throw new OrleansConfigurationException(
            $"'{name}' cannot name a {what}; use up to {LongestName} lower-case letters, digits, '-' and '.'");

    private static HttpStatusCode? StatusOf(Exception? error) => (error as HttpOperationException)?.Response.StatusCode;

    private static string ReasonIn(HttpResponseMessageWrapper response)
    {
        try
        {
            return KubernetesJson.Deserialize<V1Status>(response.Content)?.Message ?? response.ReasonPhrase;
        }
        catch (JsonException)
        {
            return response.ReasonPhrase;
        }
    }

    [GeneratedRegex(@"\A[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*\z")]
    private static partial Regex Subdomain();

    private Task<V1ConfigMap?> Patch(
        object patch, V1Patch.PatchType type, HttpStatusCode? expected, CancellationToken cancellation)
    {
        var body = new V1Patch(JsonSerializer.Serialize(patch), type);
        return Call(
            "patch",
            () => client.CoreV1.PatchNamespacedConfigMapAsync(body, name, space, cancellationToken: cancellation),
            expected,
            cancellation);
    }

    /// <returns>Null if the server answered with the expected refusal.</returns>
    private async Task<V1ConfigMap?> Call(
        string verb, Func<Task<V1ConfigMap>> request, HttpStatusCode? expected, CancellationToken cancellation)
    {
        for (var tries = 1; ; tries++)
        {
            try
            {
                return await request();
            }
            catch (HttpOperationException error) when (StatusOf(error) == expected)
            {
                return null;
            }
            catch (HttpOperationException error)
                when (StatusOf(error) == HttpStatusCode.TooManyRequests && tries < MaxTries)
            {
                // A busy server has turned the request away unread, so it is safe to send again.
                await Task.Delay(Random.Shared.Next(100 * tries, 200 * tries), cancellation);
            }
            catch (HttpOperationException error)
            {
                throw new OrleansException($"Kubernetes refused to {verb} {this}: {ReasonIn(error.Response)}", error);
            }
            catch (Exception error) when (error is HttpRequestException or OperationCanceledException or IOException
                && !cancellation.IsCancellationRequested)
            {
                throw new OrleansException(
                    $"Kubernetes at {client.BaseUri} does not answer for {this}: {error.GetBaseException().Message}",
                    error);
            }
        }
    }
}
