namespace OrleansOverlay.Benchmarks;

/// <summary>Fills a new cluster with <c>overlay join --count</c>, which also waits for the last rebuild.</summary>
internal static class Joins
{
    private const int Few = 5000, Many = 50_000;

    public static async Task Run(Session session)
    {
        using var cluster = await BuiltCluster.New(session);
        await cluster.Up();
        var toFew = await cluster.Time("join", "--count", $"{Few}");
        var toMany = toFew + await cluster.Time("join", "--count", $"{Many - Few}");
        await cluster.Time("check");
        Markdown.Table(["A new cluster", "Joins/s"], [$"To {Few:#,0} nodes", Few / toFew], [$"To {Many:#,0} nodes", Many / toMany]);
    }
}
