using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Client.Commands;

/// <summary>Starts a cluster of its own, takes the <see cref="Tour"/> on it, and cleans up.</summary>
internal static class DemoCommand
{
    private const int Silos = 3;

    private static readonly Option<bool> NoWait =
        new("--no-wait") { Description = "End after the tour, and do not stay up for the dashboard" };

    public static Command Create() =>
        new Command("demo", "Start three silos, and watch an overlay grow, be attacked, shrink and outlive them all") { NoWait }.Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        Action<string> say = call.Output.IsJson ? Output.Note : Output.Line;
        var folder = Directory.CreateTempSubdirectory("overlay-demo-");
        var cluster = new LocalCluster(folder.FullName) { IsOwned = true };
        try
        {
            say($"Starting {Silos} silos on this machine…");
            await StartSilos();
            await using var connection = await Connection.Open(cluster.Folder, call.Cancellation);
            var dashboard = await Dashboard(connection.Client);

            var overlay = await connection.Client.Create(
                Connection.DefaultOverlay, Blueprint.Parse("dex"), cancellation: call.Cancellation);
            var stops = await new Tour(overlay, say, call.Cancellation).Take(cluster.Silos[^1], restartAll: async () =>
            {
                await cluster.Kill();
                await StartSilos();
                dashboard = await Dashboard(connection.Client);
            });
            var held = stops.All(stop => stop.Held);
            call.Output.Result(new { ok = held, stops }, () => Show(stops, held));
            if (!call.Get(NoWait) && !Console.IsInputRedirected && !Console.IsOutputRedirected)
            {
                say($"The cluster stays up at {dashboard}. Try 'overlay --cluster {cluster.Folder} status'. Ctrl-C ends it.");
                await Task.Delay(Timeout.Infinite, call.Cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }

            return held ? Exit.Done : Exit.No;
        }
        finally
        {
            await cluster.Kill();
            folder.Delete(recursive: true);
        }

        Task StartSilos() => cluster.Up(Silos, redis: null, settings: [], call.Cancellation, durable: true);

        async Task<string> Dashboard(OverlayClient client)
        {
            // A client that has outlived a full stop has no map until it has found the new gateways.
            await client.Link.Retry(_ => client.Silos(call.Cancellation), null, call.Cancellation);
            var map = await ClusterCommands.Until(
                client, now => now.Silos.Count(silo => silo.Http is not null) == Silos, call.Cancellation);
            say($"Dashboard: {map.Silos[0].Http}/");
            return $"{map.Silos[0].Http}/";
        }
    }

    private static void Show(IReadOnlyList<TourStop> stops, bool held)
    {
        Output.Table(
            ["after", "nodes", "p", "most neighbours", "gap", "censuses", "keys intact", "invariants"],
            stops.Select(stop => (object?[])
            [
                stop.After, stop.Nodes, stop.P, stop.MaxDegree, $"{stop.Gap:0.000}", stop.Censuses,
                $"{stop.KeysIntact:#,0} of {stop.Keys:#,0}",
                stop.Violations is [var first, ..] ? first : "hold",
            ]));
        Output.Line(held ? "The overlay stayed an expander throughout, and no key was lost." : "Something did not hold; see the table.");
    }
}
