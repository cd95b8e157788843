namespace OrleansOverlay.Lab.Experiments;

internal static class PlaneExperiments
{
    public static IEnumerable<Experiment> All => [];
}
