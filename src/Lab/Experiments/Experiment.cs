using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>How much work an experiment does.</summary>
internal enum ExperimentSize
{
    /// <summary>The size that the text used, or a telling one where it ran no simulation. About a minute or less.</summary>
    Published,

    /// <summary>About a second or less, for tests.</summary>
    Quick,
}

/// <summary>A claim from one of the texts, put to the product's own code.</summary>
/// <param name="Name">What <c>overlay reproduce</c> calls it.</param>
/// <param name="Source">The text and section, such as "thesis 4.6".</param>
/// <param name="Body">Measures, and records rows, plots and notes. It draws all its randomness from the trial.</param>
internal sealed record Experiment(string Name, string Source, string Summary, Action<Trial> Body)
{
    /// <summary>Runs it once. The same size and seed give the same result.</summary>
    /// <param name="progress">Hears the share that is done.</param>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public ExperimentResult Run(ExperimentSize size, int seed, Action<double>? progress = null, CancellationToken cancellation = default)
    {
        var trial = new Trial(size, seed, progress, cancellation);
        Body(trial);
        return new ExperimentResult(this, size, seed, trial.Rows, trial.Plots, trial.Notes);
    }
}

/// <summary>What one run of an experiment found.</summary>
internal sealed record ExperimentResult(
    Experiment Experiment, ExperimentSize Size, int Seed, IReadOnlyList<Row> Rows, IReadOnlyList<Plot> Plots, IReadOnlyList<string> Notes);
