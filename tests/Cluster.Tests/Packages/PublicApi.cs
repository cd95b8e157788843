using System.Reflection;
using System.Runtime.CompilerServices;
using PublicApiGenerator;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>The libraries, and what they make public.</summary>
internal static class PublicApi
{
    public static IReadOnlyDictionary<string, Assembly> Packages { get; } = new Dictionary<string, Assembly>
    {
        ["OrleansOverlay.Store"] = typeof(Protocols.Store.StoreClient).Assembly,
        ["OrleansOverlay.Storage.Core"] = typeof(OverlayCacheOptions).Assembly,
        ["OrleansOverlay.Storage"] = typeof(Grains.OverlayOptions).Assembly,
        ["OrleansOverlay.Protocols"] = typeof(Protocol).Assembly,
        ["OrleansOverlay.Client"] = typeof(OverlayClient).Assembly,
        ["OrleansOverlay.Silo"] = typeof(Grains.OverlaySilo).Assembly,
        ["OrleansOverlay.Kubernetes"] = typeof(Kubernetes.KubernetesClusteringOptions).Assembly,
        ["OrleansOverlay.Lab"] = typeof(Lab.Simulation.Simulator).Assembly,
    };

    public static TheoryData<string> Names => [.. Packages.Keys];

    public static string Checkout { get; } = Path.GetFullPath(Path.Combine(ThisFolder(), "..", "..", ".."));

    /// <summary>The package's public types as C# with no bodies, which is the form of the lists under api/.</summary>
    public static string Of(string package)
    {
        var assembly = Packages[package];
        var types = assembly.GetExportedTypes().Where(type => !type.Namespace!.StartsWith("OrleansCodeGen", StringComparison.Ordinal));
        return assembly.GeneratePublicApi(new ApiGeneratorOptions
        {
            IncludeTypes = [.. types],
            IncludeAssemblyAttributes = false,

            // Some of our extension methods are in Microsoft's namespaces, which the generator leaves out by default.
            DenyNamespacePrefixes = [],
            TreatRecordsAsClasses = false,
            ExcludeAttributes =
            [
                "Orleans.AliasAttribute", "Orleans.GenerateSerializerAttribute", "Orleans.ImmutableAttribute", "Orleans.IdAttribute",
                "System.Runtime.CompilerServices.AsyncIteratorStateMachineAttribute",
            ],
        }).ReplaceLineEndings("\n") + "\n";
    }

    private static string ThisFolder([CallerFilePath] string source = "") => Path.GetDirectoryName(source)!;
}
