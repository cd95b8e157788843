namespace OrleansOverlay.Benchmarks;

/// <summary>The store beside the ones that people would pick instead, all under the same generator.</summary>
internal static class Peers
{
    private const int InFlight = 1024;

    /// <summary>With as many operations under way as one pipeline of Redis has.</summary>
    public static async Task Pipelined(Session session, Silos silos)
    {
        var (_, pipeline) = await Redis.Start(session);
        var (ours, redis) =
            (await session.Loaded(await silos.Create(1000), session.Keys), await session.Loaded(_ => pipeline, session.Keys));
        Trial[][] deep =
            [.. Both([new Trial("Orleans Overlay, three copies", ours, 0, InFlight), new Trial("Redis, pipelined", redis, 0, InFlight)])];
        await session.InTurn([.. deep.SelectMany(trials => trials)], warmUps: 3);
        Array.ForEach(deep, trials => Markdown.Rates($"{InFlight:#,0} in flight", trials));
    }

    public static async Task Run(Session session, Silos silos)
    {
        var (lines, pipeline) = await Redis.Start(session);
        var etcd = await Etcd.Start(session);
        var plain = await PlainSilo.Start(session);

        Output.Note("Loading");
        var ours = await session.Loaded(await silos.Create(1000), session.Keys);
        var redis = await session.Loaded(_ => pipeline, session.Keys);
        (string Name, LoadGenerator Load, bool Alone)[] stores =
        [
            ("Orleans Overlay, three copies", ours, true),
            ("Redis, a connection for each caller", new LoadGenerator(redis.Records, caller => lines[caller]), true),
            ("Redis, one pipeline for all", redis, false),
            ("etcd, three members", await session.Loaded(_ => etcd, session.Keys, 4 * Session.Callers), true),
            ("A bare grain call", await session.Loaded(_ => plain.BareCall, Session.Callers), true),
            ("Orleans' memory storage, one copy", await session.Loaded(_ => plain.MemoryStorage, session.Keys), false),
        ];

        Trial[][] busy = [.. Both(stores.Select(store => new Trial(store.Name, store.Load, 0)))];
        Trial[][] alone = [.. Both(stores.Where(store => store.Alone).Select(store => new Trial(store.Name, store.Load, 0, Callers: 1)))];
        await session.InTurn([.. busy.Concat(alone).SelectMany(trials => trials)], warmUps: 2);

        Array.ForEach(busy, trials => Markdown.Rates($"{Session.Callers} callers", trials));
        foreach (var trials in alone)
        {
            Markdown.Table(
                ["One caller", $"Median of {trials[0].Work}, µs", "Ours over theirs"],
                trials.Select(trial => (object[])[trial.Name, trial.P50, trial == trials[0] ? "" : trials[0].P50.Over(trial.P50)]));
        }
    }

    private static IEnumerable<Trial[]> Both(IEnumerable<Trial> trials) =>
        Enumerable.Range(0, 2)
            .Select(readShare => trials.Select(trial => new Trial(trial.Name, trial.Load, readShare, trial.Callers)).ToArray());
}
