using OrleansOverlay.Lab.Plots;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>One run of an experiment: its size and its randomness, and where its findings go.</summary>
internal sealed class Trial
{
    private readonly Action<double>? progress;
    private readonly CancellationToken cancellation;

    internal Trial(ExperimentSize size, int seed, Action<double>? progress, CancellationToken cancellation) =>
        (IsQuick, Random, this.progress, this.cancellation) = (size == ExperimentSize.Quick, new Random(seed), progress, cancellation);

    /// <summary>Whether the run has the size for tests, and not the published one.</summary>
    public bool IsQuick { get; }

    /// <summary>The run's only randomness, which its seed fixes.</summary>
    public Random Random { get; }

    internal List<Row> Rows { get; } = [];

    internal List<Plot> Plots { get; } = [];

    internal List<string> Notes { get; } = [];

    /// <summary>Picks the value for this run's size.</summary>
    public T Size<T>(T quick, T published) => IsQuick ? quick : published;

    /// <summary>For a published figure that holds only at the published size.</summary>
    public double? AtPublishedSize(double figure) => IsQuick ? null : figure;

    /// <summary>A seed for a simulator.</summary>
    public int NextSeed() => Random.Next();

    /// <summary>Records an exact figure, or that of a single run.</summary>
    /// <exception cref="InvalidOperationException">The figure is not a finite number.</exception>
    public void Row(string what, double? published, double measured, Relation relation = Relation.About) =>
        Row(what, published, new Estimate(measured, null), relation);

    /// <summary>Records the mean of independent samples, with its spread.</summary>
    /// <exception cref="InvalidOperationException">The mean is not a finite number.</exception>
    public void Row(string what, double? published, IEnumerable<double> samples, Relation relation = Relation.About) =>
        Row(what, published, Estimate.Of(samples), relation);

    /// <summary>Records an estimate, with its spread.</summary>
    /// <exception cref="InvalidOperationException">The mean is not a finite number.</exception>
    public void Row(string what, double? published, Estimate measured, Relation relation = Relation.About) =>
        Rows.Add(double.IsFinite(measured.Mean)
            ? new Row(what, published, measured.Mean, measured.Spread, relation)
            : throw new InvalidOperationException($"'{what}' came out as {measured.Mean}"));

    /// <summary>Records a figure that is judged by its distance from an ideal; see <see cref="Experiments.Row.Ideal"/>.</summary>
    /// <exception cref="InvalidOperationException">The figure is not a finite number.</exception>
    public void RowNear(double ideal, string what, double? published, Estimate measured)
    {
        Row(what, published, measured);
        Rows[^1] = Rows[^1] with { Ideal = ideal };
    }

    /// <summary>Adds a plot to the result.</summary>
    public void Plot(Plot plot) => Plots.Add(plot);

    /// <summary>What a reader of the table must know, such as that a graph was generated lazily.</summary>
    public void Note(string text) => Notes.Add(text);

    /// <summary>Measures each case in turn, as one of the run's equal parts, and reports the progress.</summary>
    public List<TResult> Each<TCase, TResult>(IReadOnlyList<TCase> cases, Func<TCase, TResult> measure, int part = 0, int parts = 1) =>
    [
        .. cases.Select((each, index) =>
        {
            Progress((part + ((double)index / cases.Count)) / parts);
            return measure(each);
        }),
    ];

    /// <summary>Says what share of the work is done, and stops the run if the user has cancelled it.</summary>
    /// <exception cref="OperationCanceledException">The user has cancelled the run.</exception>
    public void Progress(double done)
    {
        cancellation.ThrowIfCancellationRequested();
        progress?.Invoke(done);
    }
}
