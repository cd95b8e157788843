using System.Runtime.CompilerServices;
using PublicApiGenerator;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>What is public is a promise, so a change to it must show in the lists under api/.</summary>
public sealed class PublicApiTests
{
    private const string UpdateVariable = "OVERLAY_UPDATE_API";

    [Theory]
    [InlineData("OrleansOverlay.Protocols", typeof(Protocol))]
    [InlineData("OrleansOverlay.Client", typeof(OverlayClient))]
    [InlineData("OrleansOverlay.Silo", typeof(Grains.OverlayOptions))]
    [InlineData("OrleansOverlay.Lab", typeof(Lab.Simulation.Simulator))]
    public void The_public_API_is_the_one_that_is_checked_in(string package, Type inside)
    {
        var types = inside.Assembly.GetExportedTypes().Where(
            type => !type.Namespace!.StartsWith("OrleansCodeGen", StringComparison.Ordinal));
        var api = inside.Assembly.GeneratePublicApi(new ApiGeneratorOptions
        {
            IncludeTypes = [.. types],
            IncludeAssemblyAttributes = false,
            TreatRecordsAsClasses = false,
            ExcludeAttributes =
                ["Orleans.AliasAttribute", "Orleans.GenerateSerializerAttribute", "Orleans.ImmutableAttribute", "Orleans.IdAttribute"],
        }).ReplaceLineEndings("\n") + "\n";
        var list = Path.Combine(Checkout(), "api", $"{package}.txt");
        if (Environment.GetEnvironmentVariable(UpdateVariable) is not null)
        {
            File.WriteAllText(list, api);
        }

        var listed = File.ReadAllLines(list);
        Assert.Empty(listed.Except(api.Split('\n')).Select(line => $"no longer public: {line.Trim()}"));
        Assert.True(
            listed.SequenceEqual(api.Split('\n').SkipLast(1)),
            $"the API has changed; if that is meant, run this test with {UpdateVariable}=1");
    }

    private static string Checkout([CallerFilePath] string source = "") => Path.Combine(Path.GetDirectoryName(source)!, "..", "..", "..");
}
