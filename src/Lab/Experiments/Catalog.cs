namespace OrleansOverlay.Lab.Experiments;

/// <summary>Every experiment, family by family.</summary>
public static class Catalog
{
    public static IReadOnlyList<Experiment> All { get; } =
    [
        DexTable.Experiment,
        SieveAttack.Experiment,
        .. IntervalExperiments.All,
        .. TreeExperiments.All,
        .. PlaneExperiments.All,
        .. RoutingExperiments.All,
        .. SkipGraphExperiments.All,
    ];

    public static Experiment Find(string name) =>
        All.FirstOrDefault(experiment => experiment.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw OverlayException.BadInput(
            $"'{name}' is not an experiment; did you mean '{Spelling.Nearest(name, All.Select(experiment => experiment.Name))}'?");
}
