namespace OrleansOverlay.Cluster.Tests;

public sealed class SimMemoryTests
{
    [Fact, Trait("Size", "Sweep")]
    public async Task Fifty_thousand_simulated_nodes_are_grown_checked_and_measured_in_a_heap_of_96_MiB()
    {
        var start = Programs.Console("--json", "sim", "--kind", "dex", "--nodes", "50000");
        start.Environment["DOTNET_GCHeapHardLimit"] = $"{96 << 20:x}";

        // How much garbage a background collection leaves under the limit depends on how the threads are scheduled.
        start.Environment["DOTNET_gcConcurrent"] = "0";

        var report = (await Programs.Run(start)).Ok().Json;

        Assert.Equal(50_000, (int)report["nodes"]!);
    }
}
