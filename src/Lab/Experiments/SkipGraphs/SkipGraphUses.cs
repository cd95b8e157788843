using System.Globalization;
using OrleansOverlay.Lab.Plots;
using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.SkipGraphs;

namespace OrleansOverlay.Lab.Experiments;

/// <summary>What a skip graph's expansion is good for: thesis 5.4.</summary>
internal static class SkipGraphUses
{
    private const int Items = 1 << 27;

    /// <summary>A set has at least this many neighbours for each of its nodes (5.3.2).</summary>
    private const double PublishedExpansion = 0.18;

    public static void Faults(Trial trial)
    {
        var power = trial.Size(10, 17);
        var layout = SkipGraphExperiments.Draw(power, trial);
        int[] nodes = [.. Enumerable.Range(0, layout.Count)];
        var graph = SkipGraphExperiments.ToGraph(Array.ConvertAll(nodes, layout.Neighbors));
        var random = trial.Each(
            [.. Enumerable.Range(0, 20)], twentieths => Fail([.. nodes.Where(_ => trial.Random.Next(20) < twentieths)]), 0, 2);

        // A ring above the bottom one is as weakly tied to the rest as any set known (lemma 5.3.2), so the adversary cuts one off.
        var aimed = trial.Each([.. Enumerable.Range(1, 6)], level =>
        {
            HashSet<int> ring = [];
            var node = Array.FindIndex(layout.Rungs, rungs => rungs.Length > level);
            while (ring.Add(node))
            {
                node = layout.Rungs[node][level].Right;
            }

            return Fail([.. ring.SelectMany(layout.Neighbors).Except(ring)]);
        }, 1, 2);

        foreach (var twentieths in (int[])[10, 14, 18])
        {
            trial.Row($"survivors still connected after {5 * twentieths}% fail at random, %", null, random[twentieths].Connected);
        }

        trial.Row("most nodes cut off for each that the adversary deletes", 1 / PublishedExpansion,
            aimed.Max(run => (100 - run.Connected) * (100 - run.Failed) / 100 / run.Failed), Relation.AtMost);
        trial.Note($"2^{power} nodes, with no repair. {SkipGraphExperiments.BuiltNote}");
        trial.Plot(new Plot(
            "skip-faults", $"Failures in a skip graph of 2^{power} nodes", "% of nodes failed", "% of survivors in the largest part",
            [new("at random", random), new("around one ring", aimed, Stroke.Points)]));

        (double Failed, double Connected) Fail(HashSet<int> failed)
        {
            var rest = graph.Among([.. nodes.Where(node => !failed.Contains(node))]);
            return (100.0 * failed.Count / nodes.Length, 100.0 * rest.Components()[0].Count / rest.Count);
        }
    }

    public static void Walks(Trial trial)
    {
        const double Share = 0.1;
        const double PublishedGap = 0.495 / 4;
        const int Longest = 64;
        var (nodes, count) = trial.Size((200, 2000), (10_000, 10_000));
        var simulator = new Simulator(Blueprint.Parse("skip-graph"), trial.NextSeed());
        simulator.GrowTo(nodes);

        // Neighbouring keys are the hard case: half of a walk's steps cannot enter or leave the set.
        var set = simulator.Roster.Members.Select(node => node.Name).Order(StringComparer.Ordinal).Take((int)(Share * nodes)).ToHashSet();
        var walks = trial.Each([.. Enumerable.Range(0, count)], _ => Array.ConvertAll(Walk(simulator, Longest), set.Contains));
        double[] lengths = [.. Enumerable.Range(1, Longest)];
        foreach (var length in (int[])[16, Longest])
        {
            trial.Row($"chance that {length} steps miss a tenth of the nodes", Bound(length), Misses(length), Relation.AtMost);
        }

        trial.Row($"that share as {Longest} steps estimate it", Share, walks.Select(walk => Seen(walk, Longest)));
        foreach (var (name, isHot) in new[] { ("a hot start", true), ("a cold start", false) })
        {
            var (key, digit) = Likeness(simulator, isHot, count);
            trial.Row($"after {name}, chance that the sample is among the half of the keys nearest the start", 0.5, key);
            trial.Row($"after {name}, chance that it shares the start's first digit", 0.5, digit);
        }

        trial.Row("standard error of one such estimate", null, Error(Longest));
        trial.Row($"standard error with {Longest} independent samples", null, IndependentError(Longest));
        trial.Note($"Hot-started walks, message by message, on {nodes} nodes. The bound is theorem 5.4.1 with the published gap.");
        trial.Plot(new Plot("skip-walks-hitting", "Missing a tenth of the nodes", "steps after mixing", "chance of a miss",
        [
            new("one walk", lengths.Select(length => (length, Misses((int)length).Average()))),
            new("bound", lengths.Select(length => (length, Bound(length))), Stroke.Dashed),
            new("independent samples", lengths.Select(length => (length, Math.Pow(1 - Share, length))), Stroke.Dashed),
        ])
        { LogY = true });
        trial.Plot(new Plot("skip-walks-estimate", "Estimating a share of a tenth", "steps after mixing", "standard error",
        [
            new("one walk", lengths.Select(length => (length, Error((int)length)))),
            new("independent samples", lengths.Select(length => (length, IndependentError(length))), Stroke.Dashed),
        ]));

        IEnumerable<double> Misses(int length) => walks.Select(walk => Seen(walk, length) == 0 ? 1.0 : 0);
        double Error(int length) => Math.Sqrt(walks.Average(walk => Math.Pow(Seen(walk, length) - Share, 2)));
        static double Seen(bool[] walk, int length) => (double)walk.AsSpan(0, length).Count(true) / length;
        static double Bound(double length) => Math.Pow(1 - (PublishedGap * Share), length);
        static double IndependentError(double length) => Math.Sqrt(Share * (1 - Share) / length);
    }

    public static void Balance(Trial trial)
    {
        var (power, livePower) = trial.Size((12, 8), (18, 15));
        var sampled = Split(1 << power, BalancedJoin.SamplesAmong, trial.Random);
        var blind = Split(1 << power, _ => 1, trial.Random);
        var walked = SplitByWalks(1 << livePower, trial);
        (string Name, int[] Loads)[] ways =
            [("one sample", blind), ("ln k independent samples", sampled), ("ln k steps of a walk", walked)];
        foreach (var (name, loads) in ways)
        {
            // The thesis saw no load above 2¹² where the mean was 2⁹, and expects a walk to do as well.
            trial.Row($"highest load over the mean, {name}", loads == blind ? null : 8, loads.Max() / loads.Average(), Relation.AtMost);
        }

        trial.Note(
            $"2^27 items. As in the thesis, independent samples need no graph. The walks run message by message, on 2^{livePower} nodes.");
        trial.Plot(new Plot(
            "skip-balance", "Loads after joins that split the heaviest node seen", "load over the mean",
            "share of nodes with at least that load",
        [
            .. ways.Select(way => new Series(way.Name, way.Loads.Distinct().Order().Where(load => 16L * load * way.Loads.Length >= Items)
                .Select(load => (load / way.Loads.Average(), (double)way.Loads.Count(other => other >= load) / way.Loads.Length)))),
        ])
        { LogX = true, LogY = true });
    }

    /// <summary>A walk that has mixed has forgotten both things that place its start: the key and the membership vector.</summary>
    private static (Estimate Key, Estimate Digit) Likeness(Simulator simulator, bool isHot, int count)
    {
        string[] names = [.. simulator.Roster.Members.Select(node => node.Name).Order(StringComparer.Ordinal)];
        var walks = Enumerable.Range(0, count).Select(_ =>
        {
            var start = simulator.Random.Next(names.Length);
            var end = simulator.Send(names[start], new SkipWalk(1, isHot)).Outcomes.OfType<SkipSample>().Single().Nodes[0].Name;
            var ahead = (Array.BinarySearch(names, end, StringComparer.Ordinal) - start + (5 * names.Length / 4)) % names.Length;
            return (IsNear: ahead < names.Length / 2, IsAlike: FirstDigit(names[start]) == FirstDigit(end));
        }).ToList();
        return (Estimate.Of(walks.Select(walk => walk.IsNear ? 1.0 : 0)), Estimate.Of(walks.Select(walk => walk.IsAlike ? 1.0 : 0)));

        char FirstDigit(string node) => ((SkipState)simulator[node].State).Vector[0];
    }

    private static string[] Walk(Simulator simulator, int count)
    {
        var start = simulator.Roster.Members[simulator.Random.Next(simulator.Roster.Count)].Name;
        return Array.ConvertAll(simulator.Send(start, new SkipWalk(count)).Outcomes.OfType<SkipSample>().Single().Nodes, node => node.Name);
    }

    private static int[] Split(int nodes, Func<int, int> samples, Random random)
    {
        var loads = new int[nodes];
        loads[0] = Items;
        for (var joiner = 1; joiner < nodes; joiner++)
        {
            var heaviest = Enumerable.Range(0, samples(joiner)).Select(_ => random.Next(joiner)).MaxBy(node => loads[node]);
            loads[joiner] = loads[heaviest] / 2;
            loads[heaviest] -= loads[joiner];
        }

        return loads;
    }

    /// <summary>The joins of <c>join=balanced</c>, over items whose keys are their numbers in hexadecimal.</summary>
    private static int[] SplitByWalks(int nodes, Trial trial)
    {
        var simulator = new Simulator(Blueprint.Parse("skip-graph", "join=balanced"), trial.NextSeed());
        simulator.Apply(BalancedJoin.After("", Change.Join("n0")));
        while (simulator.Roster.Count < nodes)
        {
            var (plan, seen) = (new BalancedJoin(), Walk(simulator, BalancedJoin.SamplesAmong(simulator.Roster.Count)));
            foreach (var node in seen)
            {
                var (first, count) = ItemsOf(node);
                plan.Learn(node, count, index => $"{first + index:x7}");
            }

            simulator.Apply(plan.Place(Change.Join($"n{simulator.Roster.Count}", seen[0]), seen));
            trial.Progress((double)simulator.Roster.Count / nodes);
        }

        return [.. simulator.Roster.Members.Select(node => ItemsOf(node.Name).Count)];

        (int First, int Count) ItemsOf(string node)
        {
            var state = (SkipState)simulator[node].State;
            var first = ItemAfter(state.Key);
            return (first, (state.Ranges().Last().End is { } end ? ItemAfter(end.Key) : Items) - first);
        }

        static int ItemAfter(string key) =>
            key[0] == ' ' ? 0 : 1 + int.Parse(key.AsSpan(0, 7), NumberStyles.HexNumber, CultureInfo.InvariantCulture);
    }
}
