namespace OrleansOverlay.Benchmarks;

/// <summary>Two new clusters in turn: one as it comes, and one with OpenTelemetry switched off.</summary>
internal static class Telemetry
{
    private const string Switch = "OTEL_SDK_DISABLED";

    public static async Task Run(Session session)
    {
        var (on, off) = (await Start(session, disabled: null), await Start(session, disabled: "true"));
        Trial[] trials = [new("on", on, 0), new("off", off, 0), new("on", on, 1), new("off", off, 1)];
        await session.InTurn(trials, warmUps: 5);
        Markdown.Table(
            ["Telemetry", "At its defaults", "Off", "Ratio"],
            trials.Chunk(2).Select(pair => (object[])[$"{pair[0].Work}/s", pair[0].Rate, pair[1].Rate, pair[0].Rate.Over(pair[1].Rate)]));
    }

    private static async Task<LoadGenerator> Start(Session session, string? disabled)
    {
        // Silos inherit this process's environment.
        Environment.SetEnvironmentVariable(Switch, disabled);
        var silos = await session.StartSilos(3);
        Environment.SetEnvironmentVariable(Switch, null);
        return await session.Loaded(await silos.Create(1000), session.Keys);
    }
}
