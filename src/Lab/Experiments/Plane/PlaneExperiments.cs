using MathNet.Numerics;
using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Experiments;

internal static class PlaneExperiments
{
    public static IEnumerable<Experiment> All =>
    [
        new("plane-smoothness", "thesis 2.7.2", "How evenly single and multiple choice cut the square", PlaneSmoothness.Run),
        new("plane-growth", "thesis 2.7.1 and 2.7.3", "Degree, hops and gap of voronoi and gabber-galil as they grow", PlaneGrowth.Run),
        new("paths-load", "thesis 3.3 and 3.4", "The load of Paths and Dynamic Paths, before and after failures", PathsLoad.Run),
        new("paths-availability", "thesis 3.3 and 3.4", "How often a live quorum exists as more nodes fail", PathsAvailability.Run),
        new("paths-probes", "thesis 3.2 and 3.3.1", "The probes that it takes to find a live quorum", PathsProbes.Run),
    ];

    /// <summary>One overlay, as it passes each of these sizes.</summary>
    public static IEnumerable<Simulator> Growing(Trial trial, string kind, string ids, IEnumerable<int> sizes)
    {
        var simulator = new Simulator(Blueprint.Parse(kind, $"ids={ids}"), trial.NextSeed());
        foreach (var size in sizes)
        {
            simulator.GrowTo(size);
            yield return simulator;
        }
    }

    /// <summary>The k for which y grows as xᵏ.</summary>
    public static double Exponent(IReadOnlyList<(double X, double Y)> points) =>
        Fit.Line([.. points.Select(point => Math.Log(point.X))], [.. points.Select(point => Math.Log(point.Y))]).B;
}
