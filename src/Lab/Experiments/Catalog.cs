namespace OrleansOverlay.Lab.Experiments;

/// <summary>Every experiment, family by family.</summary>
internal static class Catalog
{
    /// <summary>The experiments that <c>overlay reproduce</c> lists.</summary>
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

    /// <summary>The experiment of this name.</summary>
    /// <exception cref="OverlayException">There is none.</exception>
    public static Experiment Find(string name) =>
        All.FirstOrDefault(experiment => experiment.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw OverlayException.BadInput(
            $"'{name}' is not an experiment; did you mean '{Spelling.Nearest(name, All.Select(experiment => experiment.Name))}'?");
}
