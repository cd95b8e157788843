namespace OrleansOverlay.Benchmarks;

/// <summary>Kills one of four silos, and takes the sequencer's own time from the declared death until the overlay is whole.</summary>
internal static class Healing
{
    private const int Count = 4;

    public static async Task Run(Session session, Silos silos)
    {
        var overlay = await silos.Create(session.Nodes);
        List<Protocols.Hosting.Healing> runs = [];
        for (var round = 0; round < session.Repeats; round++)
        {
            if (silos.Local.Silos.Count(silo => silo.IsRunning()) < Count)
            {
                await silos.Local.AddSilo(session.Cancellation);
                await silos.UntilActive(Count);
            }

            var missing = session.Nodes - (await overlay.Status(session.Cancellation)).Nodes;
            await overlay.Apply(Enumerable.Range(0, missing).Select(number => Change.Join($"{round}.{number}")), session.Cancellation);
            var status = await overlay.Settle(Session.Patience, session.Cancellation);

            // The newest silo dies, so that the survivors' code has been compiled, as it is in a cluster that has run for a while.
            await silos.Local.Silos.Last(silo => silo.IsRunning()).Kill();
            for (var healed = status.Healings.Count; status.Healings.Count <= healed; await Task.Delay(250, session.Cancellation))
            {
                status = await overlay.Read(gate => gate.StatusOf(overlay.Info.Id), session.Cancellation);
            }

            runs.Add(status.Healings.Last is { ByCensus: false } healing ? healing : throw CensusRan(silos));
        }

        Markdown.Table(
            [$"{session.Nodes:#,0} nodes, one of four silos killed", "Measured"],
            ["Seconds from the declared death until the overlay is whole", new Spread(runs.Select(run => run.Took.TotalSeconds))],
            ["Nodes lost", new Spread(runs.Select(run => (double)run.NodesLost))],
            ["Vertices rehomed", new Spread(runs.Select(run => (double)run.VerticesRehomed))],
            ["Messages between nodes", new Spread(runs.Select(run => (double)run.Messages))],
            ["Calls of the fence", new Spread(runs.Select(run => (double)run.FenceCalls))]);
    }

    /// <summary>The logs go with the cluster, so the error quotes them.</summary>
    private static InvalidOperationException CensusRan(Silos silos)
    {
        var lines = Directory.EnumerateFiles(silos.Local.Folder, "*.log").SelectMany(File.ReadLines);
        var telling = lines.Where(line => line.Contains("OrleansOverlay", StringComparison.Ordinal)).Order().TakeLast(30);
        return new InvalidOperationException($"a census ran:\n{string.Join('\n', telling)}");
    }
}
