using System.Diagnostics;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Benchmarks;

/// <summary>
/// Reads and writes at rest, and then while 50 nodes a second join and leave. For DEX that is from just before an inflation until it
/// has ended, and <c>lift</c> has no rebuild.
/// </summary>
internal static class Churn
{
    private const int ChangesPerSecond = 50;

    /// <summary>A rebuild runs much code, which takes this many to be compiled in full.</summary>
    private const int WarmUps = 3;

    public static async Task Run(Session session, Silos silos)
    {
        await Run(session, silos, "dex");
        await Run(session, silos, "lift");
    }

    private static async Task Run(Session session, Silos silos, string kind)
    {
        List<(Latencies Calm, Latencies Churn, double Rate, double Seconds)> runs = [];
        for (var round = -WarmUps; round < session.Repeats; round++)
        {
            var overlay = kind == "dex" ? await NearInflation(silos, session.Cancellation) : await silos.Create(1000, kind);
            var load = await session.Loaded(overlay, session.Keys);
            await load.Run(Mix.Reading(0.5), Session.Callers, session.Length, session.Cancellation);
            var rest = Session.Checked(await load.Run(Mix.Reading(0.5), Session.Callers, session.Length, session.Cancellation));
            var churn = Changes(silos, overlay, 2 * session.Length, session.Cancellation);
            var result = await load.Run(Mix.Reading(0.5), Session.Callers, churn);
            runs.AddRange(
                round < 0 ? [] : [(rest, Session.Checked(result), await churn / result.Elapsed.TotalSeconds, result.Elapsed.TotalSeconds)]);
            await silos.Client.Drop(overlay.Name, session.Cancellation);
        }

        Markdown.Table(
            [$"`{kind}`: half reads, half writes", "At rest", "Under churn", "Ratio"],
            Compare("Operations/s", run => run.OpsPerSecond),
            Compare("p99, µs", run => 1000 * run.P99Ms),
            ["Joins and leaves/s", "", new Spread(runs.Select(run => run.Rate)), ""],
            ["Seconds of churn", "", new Spread(runs.Select(run => run.Seconds)), ""]);

        object[] Compare(string name, Func<Latencies, double> figure)
        {
            var (rest, churn) = (new Spread(runs.Select(run => figure(run.Calm))), new Spread(runs.Select(run => figure(run.Churn))));
            return [name, rest, churn, churn.Over(rest)];
        }
    }

    private static async Task<Overlay> NearInflation(Silos silos, CancellationToken cancellation)
    {
        var overlay = await silos.Create(1000);
        var (p, nodes) = ((int)(await overlay.Status(cancellation)).Gauges["p"], 1000);
        var inflatesAt = Enumerable.Range(nodes, p).First(size => Preset.Scatter.IsBelowLeastMean(p, size));
        await silos.Grow(overlay, Math.Max(0, inflatesAt - nodes - 10));
        return overlay;
    }

    /// <summary>Three joins to each leave, on the clock and whether or not the last has returned.</summary>
    /// <param name="length">How long it goes on in a kind that never inflates.</param>
    /// <returns>How many changes it made.</returns>
    private static async Task<int> Changes(Silos silos, Overlay overlay, TimeSpan length, CancellationToken cancellation)
    {
        var members = new Queue<string>((await overlay.View(thorough: false, cancellation)).Nodes.Select(node => node.Name).Shuffle());
        var inflates = (await overlay.Status(cancellation)).Gauges.TryGetValue("inflations", out var before);
        List<Task<OverlayStatus>> changes = [];
        var clock = Stopwatch.StartNew();
        for (; inflates ? !changes.Exists(EndsIt) : clock.Elapsed < length; await Task.Delay(5, cancellation))
        {
            while (changes.Count < clock.Elapsed.TotalSeconds * ChangesPerSecond)
            {
                changes.Add(
                    overlay.Apply([changes.Count % 4 == 3 ? Change.Leave(members.Dequeue()) : Change.Join(silos.NewName())], cancellation));
            }
        }

        return (await Task.WhenAll(changes)).Length;

        bool EndsIt(Task<OverlayStatus> change) =>
            change.IsCompleted && (!change.IsCompletedSuccessfully || change.Result.Gauges["inflations"] > before);
    }
}
