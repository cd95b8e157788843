using System.Diagnostics;
using System.Text;
using OrleansOverlay.Client.Local;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Client.Commands;

/// <summary>What was measured on the live grains after one part of the tour.</summary>
internal sealed record TourStop(
    string After, int Nodes, int P, int MaxDegree, double Gap, int Censuses, int Keys, int KeysIntact, IReadOnlyList<string> Violations)
{
    public bool Held => Violations.Count == 0 && KeysIntact == Keys;
}

/// <summary>The demo's story: growth, an attack on the coordinator, shrinking, a silo's death, and the death of all.</summary>
internal sealed class Tour(Overlay overlay, Action<string> say, CancellationToken cancellation)
{
    private const int Founders = 100;
    private const int Keys = 1000;
    private const int CoordinatorCrashes = 15;
    private static readonly TimeSpan LongestRepair = TimeSpan.FromMinutes(2);

    private readonly List<TourStop> stops = [];
    private readonly List<string> nodes = [];

    /// <param name="restartAll">Kills every silo, and starts them again from their data folders.</param>
    public async Task<IReadOnlyList<TourStop>> Take(SiloProcess victim, Func<Task> restartAll)
    {
        await Found();
        await Grow();
        await AttackCoordinator();
        await Shrink();
        await Kill(victim);
        say("6. Killing every silo outright, and starting them again from their data folders.");
        await restartAll();
        await Measure("a full stop");
        return stops;
    }

    private static string KeyOf(int number) => $"key-{number}";

    private static byte[] ValueOf(int number) => Encoding.UTF8.GetBytes($"value {number}");

    private async Task Found()
    {
        say($"1. Joining {Founders} nodes, and storing {Keys:#,0} keys with a copy on each silo.");
        nodes.AddRange(Enumerable.Range(1, Founders).Select(number => $"n{number}"));
        await overlay.Apply(nodes.Select(node => Change.Join(node)), cancellation);
        await overlay.Keys.PutMany(
            Enumerable.Range(0, Keys).Select(number => KeyValuePair.Create(KeyOf(number), ValueOf(number))).ToAsyncEnumerable(),
            cancellation);
        await Measure("the start");
    }

    private async Task Grow()
    {
        say("2. Joining one node at a time, until the p-cycle has inflated.");
        await UntilRebuilt("inflations", () =>
        {
            nodes.Add($"n{nodes.Count + 1}");
            return Change.Join(nodes[^1]);
        });
        await Measure("an inflation");
    }

    private async Task AttackCoordinator()
    {
        say($"3. Crashing whichever node holds the coordinator, {CoordinatorCrashes} times over.");
        for (var crashes = 0; crashes < CoordinatorCrashes; crashes++)
        {
            var view = await overlay.View(thorough: false, cancellation);
            var holder = view.Nodes.Single(node => node.Id.Coordinator == view.Coordinators.Single().Id).Name;
            nodes.Remove(holder);
            await overlay.Crash(holder, cancellation);
        }

        await Measure("the attack");
    }

    private async Task Shrink()
    {
        say("4. Crashing one node at a time, until the p-cycle has deflated.");
        await UntilRebuilt("deflations", () =>
        {
            var node = nodes[Random.Shared.Next(nodes.Count)];
            nodes.Remove(node);
            return Change.Crash(node);
        });
        await Measure("a deflation");
    }

    private async Task Kill(SiloProcess victim)
    {
        say($"5. Killing {victim.Name} outright, with its nodes and its copies.");
        var since = Stopwatch.StartNew();
        await victim.Kill();
        await KeysIntact();
        say($"   Every key was read again {since.Elapsed.TotalSeconds:0.0} s after the kill.");
        while ((await overlay.Status(cancellation)).Healings.Last is null && since.Elapsed < LongestRepair)
        {
            await Task.Delay(50, cancellation);
        }

        if ((await overlay.Status(cancellation)).Healings.Last is { } healing)
        {
            say($"   The survivors healed the overlay: {StatusCommands.Describe(healing)}.");
        }

        await Measure("a silo's death");
    }

    private async Task UntilRebuilt(string gauge, Func<Change> next)
    {
        var before = await overlay.Status(cancellation);
        var (status, steps) = (before, 0);
        for (; status.Rebuilding || status.Gauges[gauge] == before.Gauges[gauge]; steps++)
        {
            status = await overlay.Apply([next()], cancellation);
        }

        say($"   After {steps} steps, p went from {before.Gauges["p"]} to {status.Gauges["p"]}.");
    }

    private async Task Measure(string after)
    {
        var status = await overlay.Settle(LongestRepair, cancellation);
        var view = await overlay.View(thorough: true, cancellation);
        var shape = Shape.Of(overlay.Protocol, view);
        stops.Add(new TourStop(
            after, shape.Nodes, (int)status.Gauges["p"], shape.MaxDegree, shape.Gap, status.Totals.Censuses, Keys, await KeysIntact(),
            Invariants.Check(overlay.Protocol, view)));
    }

    private async Task<int> KeysIntact() => (await Task.WhenAll(Enumerable.Range(0, Keys).Select(async number =>
        await overlay.Keys.Get(KeyOf(number), cancellation) is { } found
            && found.Value.AsSpan().SequenceEqual(ValueOf(number))))).Count(intact => intact);
}
