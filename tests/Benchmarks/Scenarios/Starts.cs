using OrleansOverlay.Client.Commands;

namespace OrleansOverlay.Benchmarks;

/// <summary>How soon a published build answers, and how fast a new cluster writes while its code is compiled.</summary>
internal static class Starts
{
    private const int Gets = 3;

    private static readonly TimeSpan UntilWarm = TimeSpan.FromSeconds(20);

    public static async Task Run(Session session)
    {
        List<(double Up, double Get)> times = [];
        for (var round = 0; round < session.Repeats; round++)
        {
            using var cluster = await BuiltCluster.New(session);
            var (up, get) = (await cluster.Up(), 0.0);
            await cluster.Time("join", "--count", "100");
            await cluster.Time("put", "colour", "red");
            for (var tries = 0; tries < Gets; tries++)
            {
                get += await cluster.Time("get", "colour") / Gets;
            }

            times.Add((up, get));
        }

        Markdown.Table(
            ["Command", "Seconds"],
            ["`overlay get`", new Spread(times.Select(run => run.Get))],
            ["`overlay cluster up --silos 3`", new Spread(times.Select(run => run.Up))]);
    }

    /// <summary>The first round only warms the callers, which are not what is measured.</summary>
    public static async Task Cold(Session session)
    {
        List<(double Early, double Warm)> runs = [];
        for (var round = -1; round < session.Repeats; round++)
        {
            using var cluster = await BuiltCluster.New(session);
            await cluster.Up();
            await cluster.Time("join", "--count", "1000");
            await using var connection = await Connection.Open(cluster.Folder, session.Cancellation);
            var target = new OverlayTarget(await connection.Client.Open(Connection.DefaultOverlay, session.Cancellation));
            var load = new LoadGenerator(new Records(Mix.Reading(0) with { Keys = session.Keys }), _ => target);
            await Rate(TimeSpan.FromSeconds(2));
            var early = await Rate(TimeSpan.FromSeconds(2));
            await Rate(round < 0 ? UntilWarm / 4 : UntilWarm);
            runs.Add((early, await Rate(2 * session.Length)));

            async Task<double> Rate(TimeSpan length) =>
                Session.Checked(await load.Run(Mix.Reading(0), Session.Callers, length, session.Cancellation)).OpsPerSecond;
        }

        var (cold, warm) = (new Spread(runs.Skip(1).Select(run => run.Early)), new Spread(runs.Skip(1).Select(run => run.Warm)));
        Markdown.Table(["A new cluster", "In seconds 2 to 4 of load", "Warm", "Ratio"], [["writes/s", cold, warm, cold.Over(warm)]]);
    }
}
