using OrleansOverlay.Lab.Adversaries;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Silo;

/// <summary>What the page's buttons do. Each returns when its repair is done.</summary>
internal sealed class Controls(OverlaySilo silo, OverlayClient client, OpenOverlays overlays, NodeDetails nodes)
{
    private const string DefaultOverlay = "default";

    private int attacks;

    /// <summary>As in the console, a join into the default overlay makes it if it is not there.</summary>
    public async Task<object> Join(string name, Order order, CancellationToken cancellation)
    {
        var overlay = name == DefaultOverlay && silo.Catalog.Find(name) is null
            ? await client.OpenOrCreate(name, Blueprint.Parse("dex"), cancellation: cancellation)
            : overlays[name];
        var joiners = order switch
        {
            { Id: null } => await FreeNames(overlay, order.Count, cancellation),
            { Id: { } id, Count: 1 } => [id],
            _ => throw OverlayException.BadInput("give either a node's id or a count"),
        };
        return Outcome(await overlay.Apply(joiners.Select(joiner => Change.Join(joiner)), cancellation));
    }

    public async Task<object> Leave(string name, Order order, CancellationToken cancellation) =>
        Outcome(await overlays[name].Apply([Change.Leave(NodeOf(order))], cancellation));

    public async Task<object> Crash(string name, Order order, CancellationToken cancellation) =>
        Outcome(await overlays[name].Apply([Change.Crash(NodeOf(order))], cancellation));

    /// <summary>The attack stops when its request is given up.</summary>
    public async Task<object> Attack(string name, Order order, CancellationToken cancellation)
    {
        var (adversary, target) = (Adversary.CheckName(order.Adversary ?? "random"), new LiveTarget(overlays[name], cancellation));
        if (Interlocked.Exchange(ref attacks, 1) == 1)
        {
            throw new OverlayException(Refusal.Overloaded, "an attack is already running from this silo; stop it, or wait for its end");
        }

        try
        {
            await target.Refresh();
            var moves = await Adversary.Create(adversary, target, Random.Shared.Next()).Play(order.Count, cancellation: cancellation);
            return new { moves, nodes = target.Count };
        }
        finally
        {
            Volatile.Write(ref attacks, 0);
        }
    }

    public async Task<object> Lookup(string name, Order order, CancellationToken cancellation)
    {
        var (overlay, key) = (overlays[name], order.Key ?? "");
        StoreLimits.Check(key);
        var (owner, (hops, names)) = await overlay.Route(NodeOf(order), key, cancellation);
        var path = await nodes.Find(overlay, hops < names.Length ? names : [.. names, owner.Name], cancellation);
        return new { hops, path = path.Select(Sketch.Of) };
    }

    private static string NodeOf(Order order) => order.Id ?? throw OverlayException.BadInput("give a node's id");

    private static object Outcome(OverlayStatus status) => new { status.Nodes, status.LastStep?.Messages };

    private static async Task<List<string>> FreeNames(Overlay overlay, int count, CancellationToken cancellation)
    {
        List<string> names = [];
        for (var (next, tried) = ((await overlay.Status(cancellation)).Nodes + 1L, count);
            names.Count < count;
            (next, tried) = (next + tried, 2 * tried))
        {
            var first = next;
            var candidates = Enumerable.Range(0, tried).Select(offset => $"n{first + offset}").ToList();
            names.AddRange(candidates.Except(await overlay.MembersAmong(candidates, cancellation)).Take(count - names.Count));
        }

        return names;
    }
}
