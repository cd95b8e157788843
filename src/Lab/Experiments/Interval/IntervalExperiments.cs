namespace OrleansOverlay.Lab.Experiments;

internal static class IntervalExperiments
{
    public static IEnumerable<Experiment> All => [];
}
