using OrleansOverlay.Lab.Faults;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Lab.Tests.Hosting;

/// <summary>Short ways to harm a simulated cluster and to look at its overlay.</summary>
internal static class SimulatedHosts
{
    public static SimulatedCluster Of(string kind) => new(Blueprint.Parse(kind).CreateProtocol(), seed: 1);

    public static SimulatedCluster Dex() => Of("dex");

    public static Change[] Joins(int count, string prefix = "n") =>
        [.. Enumerable.Range(0, count).Select(index => Change.Join($"{prefix}{index}"))];

    public static async Task Start(this SimulatedCluster cluster, int silos, int nodes)
    {
        await cluster.Found(silos);
        await cluster.Apply(Joins(nodes));
        await cluster.Rest();
    }

    public static void Kill(this SimulatedCluster cluster, SimulatedSilo silo)
    {
        silo.Process.IsDead = true;
        cluster.Evict(silo);
    }

    public static async Task<T> Ask<T>(this SimulatedCluster cluster, Func<OverlayDriver, Task<T>> question)
    {
        T answer = default!;
        await cluster.Command(async driver => answer = await question(driver));
        return answer;
    }

    /// <summary>Waits until the overlay is at rest, and checks it.</summary>
    public static async Task<OverlayView> Whole(this SimulatedCluster cluster)
    {
        await cluster.Rest();
        var view = await cluster.Ask(driver => driver.View(thorough: true));
        Assert.Empty(Invariants.Check(cluster.Protocol, view));
        if (cluster.Protocol.Ticks is null)
        {
            var recorded = (await cluster.Ask(driver => driver.Recorded())).Unpack(cluster.Codec);
            Assert.Equal(Outline(view), Outline(recorded));
        }

        return view;
    }

    private static IEnumerable<string> Outline(OverlayView view) => view.Nodes
        .Select(node => $"{node.Name} on {node.Silo} {node.Host}: {string.Join(' ', node.State.Neighbors())}")
        .Concat(view.Coordinators.Select(coordinator => $"{coordinator.Id} on {coordinator.Silo}").Order());
}
