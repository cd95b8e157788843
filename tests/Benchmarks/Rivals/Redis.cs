namespace OrleansOverlay.Benchmarks;

internal static class Redis
{
    /// <summary>Starts a primary and two replicas that write nothing to disk.</summary>
    /// <returns>A connection for each caller, and one that all share.</returns>
    public static async Task<(RedisLine[] Lines, RedisPipeline Pipeline)> Start(Session session)
    {
        var primary = Session.FreePort();
        foreach (var port in (int[])[primary, Session.FreePort(), Session.FreePort()])
        {
            string[] role = port == primary ? ["--repl-diskless-sync-delay", "0"] : ["--replicaof", "127.0.0.1", $"{primary}"];
            session.Start(
                "redis-server", ["--bind", "127.0.0.1", "--port", $"{port}", "--save", "", "--dir", session.NewFolder(), .. role]);
        }

        var first = session.Own(await session.WhenUp(() => Task.FromResult(new RedisLine(primary))));
        await first.Put("ready", [1]).AsTask().WaitAsync(Session.Patience, session.Cancellation);
        return ([.. Enumerable.Range(0, Session.Callers).Select(_ => session.Own(new RedisLine(primary)))],
            session.Own(new RedisPipeline(first)));
    }
}
