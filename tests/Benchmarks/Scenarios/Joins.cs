namespace OrleansOverlay.Benchmarks;

/// <summary>Fills a new cluster with <c>overlay join --count</c>, which also waits for the last rebuild. Each build does so once.</summary>
internal static class Joins
{
    private const int Few = 5000, Many = 50_000;

    public static async Task Run(Session session)
    {
        List<(double Few, double Many)> rates = [];
        foreach (var build in Build.Both)
        {
            using var cluster = await build.NewCluster(session);
            await cluster.Up();
            var toFew = await cluster.Time("join", "--count", $"{Few}");
            var toMany = toFew + await cluster.Time("join", "--count", $"{Many - Few}");
            await cluster.Time("check");
            rates.Add((Few / toFew, Many / toMany));
        }

        var (then, now) = (rates[0], rates[1]);
        Markdown.Table(
            ["Joins/s", Build.Release.Name, Build.Current.Name, "Ratio"],
            [$"To {Few:#,0} nodes", then.Few, now.Few, now.Few / then.Few],
            [$"To {Many:#,0} nodes", then.Many, now.Many, now.Many / then.Many],
            ["The second over the first", then.Many / then.Few, now.Many / now.Few, ""]);
    }
}
