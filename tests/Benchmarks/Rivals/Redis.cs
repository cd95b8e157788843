namespace OrleansOverlay.Benchmarks;

internal static class Redis
{
    /// <summary>Starts a primary and two replicas.</summary>
    /// <param name="synced">Whether they are Valkey's and sync each write, or Redis's and write nothing to disk.</param>
    /// <returns>A connection for each caller, and one that all share.</returns>
    public static async Task<(RedisLine[] Lines, RedisPipeline Pipeline)> Start(Session session, bool synced = false)
    {
        var primary = Session.FreePort();
        foreach (var port in (int[])[primary, Session.FreePort(), Session.FreePort()])
        {
            string[] role = port == primary ? ["--repl-diskless-sync-delay", "0"] : ["--replicaof", "127.0.0.1", $"{primary}"];
            StartServer(session, synced ? "valkey-server" : "redis-server", port, synced, role);
        }

        var first = session.Own(await session.WhenUp(() => Task.FromResult(new RedisLine(primary, synced))));
        await first.Put("ready", [1]).AsTask().WaitAsync(Session.Patience, session.Cancellation);
        return ([.. Enumerable.Range(0, Session.Callers).Select(_ => session.Own(new RedisLine(primary, synced)))],
            session.Own(new RedisPipeline(first)));
    }

    /// <summary>Starts a Redis with no replica.</summary>
    /// <returns>Its port.</returns>
    public static async Task<int> StartAlone(Session session, bool synced)
    {
        var port = Session.FreePort();
        StartServer(session, "redis-server", port, synced, role: []);
        session.Own(await session.WhenUp(() => Task.FromResult(new RedisLine(port, synced))));
        return port;
    }

    private static void StartServer(Session session, string program, int port, bool synced, string[] role)
    {
        string[] disk = synced ? ["--appendonly", "yes", "--appendfsync", "always"] : [];
        session.Start(program, ["--bind", "127.0.0.1", "--port", $"{port}", "--save", "", "--dir", session.NewFolder(), .. role, .. disk]);
    }
}
