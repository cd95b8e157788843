using System.Text;
using OrleansOverlay.Protocols.Peers;
using OrleansOverlay.Silo;

namespace OrleansOverlay.Client.Commands;

/// <summary>The peer service in the console.</summary>
internal static class PeerCommands
{
    private static readonly Argument<string> Node = new("id") { Description = "The node" };
    private static readonly Argument<string> Text = new("text") { Description = "Up to 64 KiB" };
    private static readonly Option<string> From =
        new("--from") { Description = "The node that it starts from", HelpName = "id", Required = true };
    private static readonly Option<bool> Watch =
        new("--watch") { Description = "Then show each change, until Ctrl-C. With --json, one line for each" };

    private static readonly Option<int> Count =
        new Option<int>("--count") { Description = "How many", HelpName = "n", DefaultValueFactory = _ => 1 }
            .Between(1, PeerService.MaxSample);

    private static readonly Option<int?> Steps = new Option<int?>("--steps")
    {
        Description = "The length of each walk. The default suits an expander or a skip graph; a ring or a tree needs far more",
        HelpName = "n",
    }.Between(1, RandomPeers.MaxSteps);

    public static IEnumerable<Command> All =>
    [
        new Command("neighbors", "List the nodes that a node is linked to") { Node, Watch }.Runs(Neighbors),
        new Command("renew", "Start a node's lease afresh") { Node }.Runs(Renew),
        new Command("broadcast", "Send text to every node along the overlay's links") { Text, From }.Runs(Send),
        new Command("listen", "Show the broadcasts that reach a node, until Ctrl-C. With --json, one line for each") { Node }.Runs(Listen),
        new Command("sample", "Draw uniform random nodes by random walks") { From, Count, Steps }.Runs(Sample),
    ];

    private static Task<int> Neighbors(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var updates = overlay.Peers.Watch(call.Required(Node), call.Cancellation);
        if (call.Get(Watch))
        {
            return await Follow(
                call, updates, Describe,
                update => [.. update.Removed.Select(peer => $"- {peer.Id}"), .. update.Added.Select(peer => $"+ {Show(peer)}")]);
        }

        var now = await updates.FirstAsync(call.Cancellation);
        return call.Output.Result(Describe(now), () => now.Neighbors.ToList().ForEach(peer => Output.Line(Show(peer))));

        object Describe(NeighborUpdate update) => new
        {
            id = call.Required(Node),
            step = update.Step,
            neighbors = update.Neighbors.Select(peer => peer.Id),
            metadata = MetadataOf(update.Neighbors),
            added = update.Added.Select(peer => peer.Id),
            removed = update.Removed.Select(peer => peer.Id),
        };
    });

    private static Task<int> Renew(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        await overlay.Peers.Renew(call.Required(Node), call.Cancellation);
        return call.Output.Result(new { id = call.Required(Node) }, "Renewed.");
    });

    private static Task<int> Send(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var reached = await overlay.Peers.Broadcast(call.Required(From), Encoding.UTF8.GetBytes(call.Required(Text)), call.Cancellation);
        return call.Output.Result(new { reached }, $"Reached {Output.Count(reached, "node")}.");
    });

    private static Task<int> Listen(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var deliveries = await overlay.Peers.Listen(call.Required(Node), call.Cancellation);
        Output.Note($"Listening at '{call.Required(Node)}'.");
        return await Follow(
            call, deliveries, ReceivedBroadcast.Of,
            delivery => [$"{(delivery.AfterGap ? "(after a gap) " : "")}{delivery.From}: {delivery.Text}"]);
    });

    private static Task<int> Sample(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var peers = await overlay.Peers.Sample(call.Required(From), call.Get(Count), call.Get(Steps), call.Cancellation);
        return call.Output.Result(
            new { nodes = peers.Select(peer => peer.Id), metadata = MetadataOf(peers) },
            () => peers.ToList().ForEach(peer => Output.Line(Show(peer))));
    });

    /// <summary>Ctrl-C is how a stream is meant to end, so it is no failure.</summary>
    public static async Task<int> Follow<T>(
        Invocation call, IAsyncEnumerable<T> stream, Func<T, object> describe, Func<T, List<string>> show)
    {
        try
        {
            await foreach (var item in stream)
            {
                call.Output.Event(describe(item), show(item));
            }
        }
        catch (OperationCanceledException) when (call.Cancellation.IsCancellationRequested)
        {
        }

        return Exit.Done;
    }

    private static Dictionary<string, IReadOnlyDictionary<string, string>> MetadataOf(IEnumerable<PeerInfo> peers) =>
        peers.Where(peer => peer.Metadata.Count > 0).DistinctBy(peer => peer.Id).ToDictionary(peer => peer.Id, peer => peer.Metadata);

    private static string Show(PeerInfo peer) =>
        string.Join("  ", [peer.Id, .. peer.Metadata.Select(entry => $"{entry.Key}={entry.Value}")]);
}
