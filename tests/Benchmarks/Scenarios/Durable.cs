using System.Diagnostics;
using System.Globalization;
using OrleansOverlay.Client.Commands;

namespace OrleansOverlay.Benchmarks;

/// <summary>Three synced copies on one disk, beside etcd and Valkey; then a start from the folders, and their size.</summary>
internal static class Durable
{
    private const int Overwrites = 20;
    private const int KeysAtStartOverKeys = 10;

    /// <summary>A folder gives space back once writes have paused.</summary>
    private static readonly TimeSpan Rest = TimeSpan.FromSeconds(5);

    public static async Task Run(Session session)
    {
        await using (var own = session.Nested())
        {
            own.OnDisk = true;
            var silos = await own.StartSilos(3, durable: true);
            var overlay = await silos.Create(1000);
            var load = await own.Loaded(overlay, own.Keys);
            await Writes(own, silos, load);
            await Space(own, silos, overlay, load);
        }

        Markdown.Table(
            [$"{KeysAtStartOverKeys * session.Keys:#,0} keys on each silo", "Seconds from a start after `kill -9` until keys are served"],
            ["One silo", await Start(session, count: 1)],
            ["Three silos at once, on the same cores", await Start(session, count: 3)]);
    }

    private static async Task Writes(Session session, Silos silos, LoadGenerator ours)
    {
        // One pipeline is no fair way to drive Valkey here: each of its lone WAITAOFs took a second or two.
        var (lines, _) = await Redis.Start(session, synced: true);
        var etcd = await Etcd.Start(session);
        Trial[] trials =
        [
            new("Orleans Overlay, three synced copies", ours, ReadShare: 0),
            new("etcd, three members", await session.Loaded(_ => etcd, session.Keys, 4 * Session.Callers), 0),
            new("Valkey, a connection for each caller", await session.Loaded(caller => lines[caller], session.Keys, Session.Callers), 0),
        ];
        await session.InTurn(trials, warmUps: 8);
        Markdown.Rates($"{Session.Callers} callers", trials);

        var before = await Syncs(silos, session.Cancellation);
        var run = await ours.Run(Mix.Reading(0), Session.Callers, session.Length, session.Cancellation);
        var syncs = (await Syncs(silos, session.Cancellation) - before) / run.Elapsed.TotalSeconds;
        Markdown.Table(
            ["Syncs", "A second"],
            ["The three silos together, under that load", syncs],
            ["One thread that appends and syncs, on the same disk", BareSyncs(session)]);
    }

    private static async Task Space(Session session, Silos silos, Overlay overlay, LoadGenerator load)
    {
        for (var pass = 0; pass < Overwrites; pass++)
        {
            await load.Load(Session.Loaders, session.Cancellation);
        }

        var (folder, atOnce) = (silos.Local.Data.Of("silo-1"), SizeOf(silos.Local.Data.Of("silo-1")));
        await Task.Delay(Rest, session.Cancellation);
        var live = await overlay.Keys.ScanAll(KeyRange.All, session.Cancellation)
            .AggregateAsync(0.0, (sum, entry) => sum + entry.Key.Length + entry.Value.Length, session.Cancellation);
        Markdown.Table(
            [$"{session.Keys:#,0} keys, overwritten {Overwrites} times", "A folder over the keys' and values' bytes"],
            ["As the last write ends", atOnce / live],
            [$"{Rest.TotalSeconds} s later", SizeOf(folder) / live]);
    }

    private static async Task<Spread> Start(Session outer, int count)
    {
        await using var session = outer.Nested();
        session.OnDisk = true;
        var silos = await session.StartSilos(count, durable: true);
        var (keys, name) = (KeysAtStartOverKeys * session.Keys, (await silos.Create(1000)).Name);
        var records = (await session.Loaded(await silos.Client.Open(name, session.Cancellation), keys)).Records;
        List<double> seconds = [];
        for (var round = 0; round < session.Repeats; round++)
        {
            await silos.Local.Kill();
            var clock = Stopwatch.StartNew();
            await silos.Local.Up(count, null, [], session.Cancellation, durable: true);
            await using var connection = await Connection.Open(silos.Local.Folder, session.Cancellation);
            var store = (await connection.Client.Open(name, session.Cancellation)).Keys;
            var sample = await session.WhenUp(() => Task.WhenAll(
                Enumerable.Range(0, 100).Select(index => store.Get(records.Key(index * (keys / 100))).AsTask())));
            seconds.Add(
                sample.All(found => found is not null) ? clock.Elapsed.TotalSeconds : throw new InvalidDataException("a key is gone"));
        }

        return new Spread(seconds);
    }

    private static long SizeOf(string folder) =>
        new DirectoryInfo(folder).EnumerateFiles("*", SearchOption.AllDirectories).Sum(file => file.Exists ? file.Length : 0);

    private static async Task<double> Syncs(Silos silos, CancellationToken cancellation)
    {
        using var http = new HttpClient();
        var pages = await Task.WhenAll(
            (await silos.Client.Silos(cancellation)).Silos.Select(silo => http.GetStringAsync($"{silo.Http}/metrics", cancellation)));
        return pages.SelectMany(page => page.Split('\n')).Where(line => line.StartsWith("overlay_disk_syncs", StringComparison.Ordinal))
            .Sum(line => double.Parse(line.Split("} ")[^1].Split(' ')[0], CultureInfo.InvariantCulture));
    }

    private static double BareSyncs(Session session)
    {
        using var file = File.Create(Path.Combine(session.NewFolder(), "syncs"));
        var (clock, syncs) = (Stopwatch.StartNew(), 0);
        for (; clock.Elapsed < session.Length; syncs++)
        {
            file.Write(new byte[4096]);
            file.Flush(flushToDisk: true);
        }

        return syncs / clock.Elapsed.TotalSeconds;
    }
}
