using System.Diagnostics;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Benchmarks;

/// <summary>Ten times the keys and ten times the nodes, each on a cluster of its own, and the memory that the difference takes.</summary>
internal static class Scale
{
    public static async Task Run(Session session)
    {
        var usual = await Build(session, session.Nodes, session.Keys);
        var keys = await Build(session, session.Nodes, 10 * session.Keys);
        var nodes = await Build(session, 10 * session.Nodes, session.Keys);
        Size[] sizes = [usual, keys, nodes];
        await session.InTurn([.. sizes.Select(size => size.Writes), .. sizes.Select(size => size.Reads)], warmUps: 4);

        Markdown.Table(
            ["Size", "writes/s", "Ratio", "reads/s", "Ratio"],
            sizes.Select(size => (object[])
            [
                size.Writes.Name,
                size.Writes.Rate, size == usual ? "" : size.Writes.Rate.Over(usual.Writes.Rate),
                size.Reads.Rate, size == usual ? "" : size.Reads.Rate.Over(usual.Reads.Rate),
            ]));

        var records = usual.Writes.Load.Records;
        var (copies, own) = (9.0 * session.Keys * StoreLimits.DefaultCopies, records.Key(0).Length + records.Mix.ValueSize);
        Markdown.Table(
            ["Bytes for", "Live heap"],
            Each($"A node, with {nodes.Vertices:0.0} vertices", nodes.Heap, 9.0 * session.Nodes, 0),
            Each($"A copy of a key, beyond its own {own}", keys.Heap, copies, own));

        object[] Each(string name, Heap heap, double count, int less) =>
            [name, ((heap.Live - usual.Heap.Live) / count) - less];
    }

    private static async Task<Size> Build(Session session, int nodes, int keys)
    {
        // On one cluster the large heaps would slow the usual size too, and flatter the ratios.
        var silos = await session.StartSilos(3);
        var before = await Heap.Of(silos);
        var clock = Stopwatch.StartNew();
        var overlay = await silos.Create(nodes);
        Output.Note($"{nodes:#,0} nodes joined in {clock.Elapsed.TotalSeconds:0.0} s");
        var (name, load) = ($"{nodes:#,0} nodes, {keys:#,0} keys", await session.Loaded(overlay, keys));
        var status = await overlay.Status(session.Cancellation);
        var heap = new Heap((await Heap.Of(silos)).Live - before.Live);
        return new Size(new Trial(name, load, 0), new Trial(name, load, 1), heap, status.Gauges["p"] / nodes);
    }

    private sealed record Size(Trial Writes, Trial Reads, Heap Heap, double Vertices);
}
