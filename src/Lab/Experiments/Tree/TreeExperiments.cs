namespace OrleansOverlay.Lab.Experiments;

internal static class TreeExperiments
{
    public static IEnumerable<Experiment> All => [];
}
