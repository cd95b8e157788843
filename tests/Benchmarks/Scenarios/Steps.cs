using System.Diagnostics;

namespace OrleansOverlay.Benchmarks;

/// <summary>Joins one at a time and in a batch, and a silo's arrival: the counts that an estimate for a large cluster needs.</summary>
internal static class Steps
{
    private const int Singles = 200, Batch = 1000;

    /// <summary>Much of a step's code runs once in it, and takes thousands of steps to be compiled in full.</summary>
    private const int WarmUps = 10;

    public static async Task Run(Session session, Silos silos)
    {
        var (overlay, lift) = (await silos.Create(session.Nodes), await silos.Create(session.Nodes, "lift"));
        (string Name, Overlay Overlay, int Steps, int Size, List<Cost> Runs)[] trials =
        [
            ("`dex`, one at a time", overlay, Singles, 1, []),
            ("`lift`, one at a time", lift, Singles, 1, []),
            ($"`dex`, {Batch:#,0} in a batch", overlay, 1, Batch, []),
        ];
        for (var round = -WarmUps; round < session.Repeats; round++)
        {
            foreach (var trial in trials.Where(trial => trial.Size == 1 || round >= -1))
            {
                var cost = await Join(session, silos, trial.Overlay, trial.Steps, trial.Size);
                trial.Runs.AddRange(round < 0 ? [] : [cost]);
            }
        }

        var rates = Array.ConvertAll(trials, trial => new Spread(trial.Runs.Select(run => run.Rate)));
        Markdown.Table(
            [$"Joins at {session.Nodes:#,0} nodes", "Joins/s", "Over the first", "Messages for a join", "Rounds for a step"],
            trials.Zip(rates, (trial, rate) => (object[])
            [
                trial.Name, rate, ReferenceEquals(trial.Runs, trials[0].Runs) ? "" : rate.Over(rates[0]),
                trial.Runs.Average(run => run.Messages), trial.Runs.Average(run => run.Rounds),
            ]));
        await silos.Client.Drop(lift.Name, session.Cancellation);
        await Arrival(session, silos, overlay);
    }

    /// <summary>The joiners leave again afterwards, so that every round meets the same size.</summary>
    private static async Task<Cost> Join(Session session, Silos silos, Overlay overlay, int steps, int size)
    {
        var names = Enumerable.Range(0, steps * size).Select(_ => silos.NewName()).ToList();
        var (reports, clock) = (new List<StepReport>(), Stopwatch.StartNew());
        foreach (var joiners in names.Chunk(size))
        {
            reports.Add((await overlay.Apply(joiners.Select(name => Change.Join(name)), session.Cancellation)).LastStep!);
        }

        var rate = names.Count / clock.Elapsed.TotalSeconds;
        await overlay.Apply(names.Select(Change.Leave), session.Cancellation);
        await overlay.Settle(Session.Patience, session.Cancellation);
        return new Cost(rate, reports.Average(step => (double)step.Messages / step.Changed), reports.Average(step => step.Rounds));
    }

    private static async Task Arrival(Session session, Silos silos, Overlay overlay)
    {
        var before = await overlay.Status(session.Cancellation);
        await silos.Local.AddSilo(session.Cancellation);
        var clock = Stopwatch.StartNew();
        await silos.UntilActive(4);
        var after = await overlay.Settle(Session.Patience, session.Cancellation);
        Markdown.Table(
            ["A fourth silo arrives", "Seconds", "Steps", "Nodes moved"],
            [[$"{session.Nodes:#,0} nodes", clock.Elapsed.TotalSeconds, after.Totals.Steps - before.Totals.Steps,
                after.Silos.Min(share => share.Nodes)]]);
    }

    private sealed record Cost(double Rate, double Messages, double Rounds);
}
