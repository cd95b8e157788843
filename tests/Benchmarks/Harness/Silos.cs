using OrleansOverlay.Client.Commands;
using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Benchmarks;

/// <summary>A local cluster of the product's own silo processes, at their default settings.</summary>
internal sealed class Silos(LocalCluster local, OverlayClient client, CancellationToken cancellation)
{
    private const int ManyNodes = 100_000;

    private int names;

    public LocalCluster Local => local;

    public OverlayClient Client => client;

    public Task UntilActive(int count) => ClusterCommands.Until(
        client, map => map.Silos.Count(silo => silo is { State: SiloState.Active, Http: not null }) == count, cancellation);

    public async Task DropAll()
    {
        foreach (var overlay in await client.List(cancellation))
        {
            await client.Drop(overlay.Name, cancellation);
        }
    }

    public string NewName() => $"n{Interlocked.Increment(ref names)}";

    /// <summary>An overlay at rest, with three copies of each key.</summary>
    public async Task<Overlay> Create(int nodes, string kind = "dex")
    {
        var overlay = await client.Create(NewName(), Blueprint.Parse(kind), cancellation: cancellation);
        await Grow(overlay, nodes);
        return overlay;
    }

    public async Task<OverlayStatus> Grow(Overlay overlay, int joins)
    {
        var nodes = (await overlay.Status(cancellation)).Nodes;
        foreach (var batch in Enumerable.Range(0, joins).Select(_ => Change.Join(NewName())).Chunk(10_000))
        {
            if ((await overlay.Apply(batch, cancellation)).Nodes < (nodes += batch.Length))
            {
                throw new InvalidOperationException($"nodes were lost on the way to {nodes:#,0}, so a silo has been declared dead");
            }

            if (nodes % ManyNodes == 0)
            {
                Output.Note($"{nodes:#,0} nodes");
            }
        }

        return await overlay.Settle(Session.Patience * (1 + (joins / ManyNodes)), cancellation) is { Settled: true } status
            ? status
            : throw new TimeoutException("the overlay did not come to rest");
    }
}
