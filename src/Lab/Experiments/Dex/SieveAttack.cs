using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Lab.Comparison;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>
/// Why DEX exists (its section 1): an overlay that expands by chance stops doing so once an adversary may pick victims by where
/// they landed. DEX is a contraction of its p-cycle whoever is left, so it has at least that cycle's gap (lemma 1).
/// </summary>
internal static class SieveAttack
{
    private static readonly string[] Rivals = ["law-siu", "skip-graph"];

    public static Experiment Experiment { get; } = new(
        "sieve", "DEX 1 and lemma 1", "The gap of DEX and of its rivals while the sieve adversary picks its victims", Run);

    private static void Run(Trial trial)
    {
        var (nodes, moves, readings) = trial.Size((600, 720, 6), (8000, 40_000, 160));
        string[] kinds = ["dex", .. Rivals, "dex:preset=paper"];
        var runs = kinds.Index().ToDictionary(kind => kind.Item, kind => Attack(kind.Item, kind.Index));
        foreach (var (kind, run) in runs)
        {
            var lowest = run.MinBy(reading => reading.Gap)!;
            trial.Row($"{kind}: gap before the attack", kind == "law-siu" ? 1 - (Math.Sqrt(7) / 4) : null, run[0].Gap);
            trial.Row($"{kind}: lowest gap", null, lowest.Gap);
            trial.Row($"{kind}: fewest nodes", null, run.Min(reading => reading.Nodes));
            if (lowest.CycleGap is not null)
            {
                var margin = run.Min(reading => reading.Gap / reading.CycleGap!.Value);
                trial.Row($"{kind}: gap over its p-cycle's, at the least", 1, margin, Relation.AtLeast);
            }
        }

        trial.Note($"{moves:#,0} single joins and departures, from {nodes:#,0} nodes. The gap is read {readings} times.");
        trial.Note("The figure for law-siu is that of a random graph of degree 8, by Friedman's theorem.");
        trial.Plot(new Plot("sieve", $"Under the sieve attack, from {nodes:#,0} nodes", "joins and departures", "spectral gap",
        [
            .. Rivals.Prepend("dex").Select(kind => new Series(kind, runs[kind].Select(reading => (reading.Moves, reading.Gap)))),
            new Series("what dex guarantees", runs["dex"].Select(reading => (reading.Moves, reading.CycleGap!.Value)), Stroke.Dashed),
        ])
        { LogY = true });

        List<Reading> Attack(string kind, int part)
        {
            var simulator = new Simulator(Contender.Parse(kind), trial.NextSeed());
            simulator.GrowTo(nodes);
            simulator.Rest();
            var adversary = Adversary.Create("sieve", simulator.AsTarget(), trial.NextSeed());
            var cycleGaps = new Dictionary<int, double>();
            return trial.Each([.. Enumerable.Range(0, readings + 1)], reading =>
            {
                adversary.Play(reading == 0 ? 0 : moves / readings).GetAwaiter().GetResult();
                var gap = Spectrum.Of(simulator.Protocol, simulator.View()).Gap;
                return new Reading(reading * (moves / readings), simulator.Roster.Count, gap, CycleGap(simulator, cycleGaps));
            }, part, kinds.Length);
        }
    }

    private static double? CycleGap(Simulator simulator, Dictionary<int, double> known)
    {
        if (simulator.Protocol is not DexProtocol dex)
        {
            return null;
        }

        var p = (int)simulator.Sequencer.Gauges["p"];
        return known.TryGetValue(p, out var gap) ? gap : known[p] = Spectrum.Of(VertexCut.CycleOf(dex, p)).Gap;
    }

    private sealed record Reading(double Moves, int Nodes, double Gap, double? CycleGap);
}
