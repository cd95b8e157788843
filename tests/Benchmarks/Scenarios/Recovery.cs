using System.Diagnostics;

namespace OrleansOverlay.Benchmarks;

/// <summary>Kills the sequencer's silo, one of four, and times how long it is until every key has been written again.</summary>
internal static class Recovery
{
    private const int Count = 4;

    public static async Task Run(Session session, Silos silos)
    {
        var overlay = await silos.Create(1000);
        var load = await session.Loaded(overlay, session.Keys);
        List<(double Pass, double Declared, double Written)> runs = [];
        for (var round = 0; round < session.Repeats; round++)
        {
            if (silos.Local.Silos.Count(silo => silo.IsRunning()) < Count)
            {
                await silos.Local.AddSilo(session.Cancellation);
                await silos.UntilActive(Count);
            }

            await load.Load(Session.Loaders, session.Cancellation);
            var clock = Stopwatch.StartNew();
            await load.Load(Session.Loaders, session.Cancellation);
            var pass = clock.Elapsed.TotalSeconds;
            var victim = (await silos.Client.Silos(session.Cancellation)).SequencerOf(overlay.Name);

            clock.Restart();
            await silos.Local.Silos.Single(silo => silo.Pid == victim.Pid).Kill();
            var declared = Declared();
            await load.Load(Session.Loaders, session.Cancellation);
            var written = clock.Elapsed.TotalSeconds;
            runs.Add((pass, await declared, written));
            Session.Checked(await load.Run(Mix.Reading(1), Session.Callers, session.Length, session.Cancellation));

            async Task<double> Declared()
            {
                while ((await overlay.Link.Refresh()).Find(victim.Id) is not null)
                {
                    await Task.Delay(50, session.Cancellation);
                }

                return clock.Elapsed.TotalSeconds;
            }
        }

        Markdown.Table(
            [$"{session.Keys:#,0} keys, 1,000 nodes", "Seconds"],
            ["From `kill -9` until the silo is declared dead", new Spread(runs.Select(run => run.Declared))],
            ["From `kill -9` until every key has been written again", new Spread(runs.Select(run => run.Written))],
            ["Writing every key when nothing has failed", new Spread(runs.Select(run => run.Pass))]);
    }
}
