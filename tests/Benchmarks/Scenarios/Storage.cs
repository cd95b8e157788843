namespace OrleansOverlay.Benchmarks;

/// <summary>An application on three silos with each provider. Callers inside one silo use its own grains.</summary>
internal static class Storage
{
    private const int Grains = 10_000;
    private const string Ours = "Orleans Overlay, three copies", Theirs = "Orleans' Redis provider, one copy";

    public static async Task Run(Session session)
    {
        var grains = await Application.Start(session, durable: false);
        Trial[] writes =
        [
            await Load<IOverlayStoredGrain>(session, grains, Ours, readShare: 0),
            await Load<IRedisStoredGrain>(session, grains, Theirs, readShare: 0),
            await Load<IMemoryStoredGrain>(session, grains, "Orleans' memory storage, one copy", readShare: 0),
        ];
        await session.InTurn(writes, warmUps: 12);
        Markdown.Rates($"{Session.Callers} callers inside a silo", writes);
    }

    public static async Task Activations(Session session)
    {
        var grains = await Application.Start(session, durable: false);
        Trial[] activations =
        [
            await Load<IOverlayBriefGrain>(session, grains, Ours, readShare: 1),
            await Load<IRedisBriefGrain>(session, grains, Theirs, readShare: 1),
        ];
        await session.InTurn(activations, warmUps: 12);
        Markdown.Rates("Each read activates a grain", activations);
    }

    public static async Task Synced(Session session)
    {
        session.OnDisk = true;
        var grains = await Application.Start(session, durable: true);
        Trial[] writes =
        [
            await Load<IOverlayStoredGrain>(session, grains, "Orleans Overlay, three synced copies", readShare: 0),
            await Load<IRedisStoredGrain>(session, grains, "Orleans' Redis provider, one synced copy", readShare: 0),
        ];
        await session.InTurn(writes, warmUps: 12);
        Markdown.Rates($"{Session.Callers} callers inside a silo", writes);
    }

    private static async Task<Trial> Load<TGrain>(Session session, IGrainFactory grains, string name, double readShare)
        where TGrain : IValueGrain
    {
        var target = new GrainTarget<TGrain>(grains);
        return new Trial(name, await session.Loaded(_ => target, Grains), readShare);
    }
}
