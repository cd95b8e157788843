using System.Runtime.CompilerServices;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>What every process that these tests start inherits.</summary>
internal static class ChildSettings
{
    [ModuleInitializer]
    public static void Apply()
    {
        // These silos live for seconds, so profiling their code does not pay, and mapping it twice costs a tenth of their start.
        Default("DOTNET_TieredPGO", "0");
        Default("DOTNET_EnableWriteXorExecute", "0");
        Default("DOTNET_TC_CallCountThreshold", "1000");
    }

    private static void Default(string name, string value) =>
        Environment.SetEnvironmentVariable(name, Environment.GetEnvironmentVariable(name) ?? value);
}
