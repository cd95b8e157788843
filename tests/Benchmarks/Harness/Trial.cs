namespace OrleansOverlay.Benchmarks;

/// <summary>One load on one store, and what each repeat of it gave.</summary>
internal sealed record Trial(string Name, LoadGenerator Load, double ReadShare, int Callers = Session.Callers)
{
    public List<Latencies> Runs { get; } = [];

    public Spread Rate => new(Runs.Select(run => run.OpsPerSecond));

    public Spread P50 => new(Runs.Select(run => 1000 * run.P50Ms));

    public Spread P99 => new(Runs.Select(run => 1000 * run.P99Ms));

    public string Work => ReadShare switch { 0 => "writes", 1 => "reads", _ => "half and half" };
}
