using WriteQueue = OrleansOverlay.Protocols.Hosting.GroupQueue<
    (OrleansOverlay.Protocols.NodeId From, OrleansOverlay.Protocols.Query Query), OrleansOverlay.Protocols.Traffic?>;

namespace OrleansOverlay.Protocols.Hosting;

// Queries that change nodes' states, such as the write of an item.
//
// Invariant: between steps every actor's state is the one in the log, but for hints that it can do without.
// So a node can start anywhere from its record.
internal sealed partial class OverlayDriver
{
    private WriteQueue Writes => field ??= new("writes", _ => 0, RunAndCommit);

    /// <summary>Runs a query that changes nodes' states, and returns once those are recorded. Queries that wait share a commit.</summary>
    /// <param name="from">Any node for <see cref="NodeId.None"/>.</param>
    public async Task<Traffic> Write(NodeId from, Query query) =>
        await Writes.Send((from, query)) is { Messages: > 0 } traffic
            ? traffic
            : throw new OverlayException(Refusal.Unavailable, "the node is not in the overlay");

    private async Task RunAndCommit(WriteQueue.Group group)
    {
        var request = NewRequestId();
        Traffic?[] results = [];
        await Enqueue(queue, new Request(Time.GetTimestamp()) { Look = InTurn });
        foreach (var (write, traffic) in group.Members.Zip(results))
        {
            write.Answer.SetResult(traffic);
        }

        async Task InTurn()
        {
            // An epoch may end after the log has taken the commit.
            if (Log.Registry.Progress(request) > 0)
            {
                return;
            }

            var steps = epoch!;
            group.Fill();
            results = await Task.WhenAll(group.Members.Select(write => Run(steps.Network, write.Item.From, write.Item.Query)));
            await steps.CommitQueries(request);
        }
    }

    private async Task<Traffic?> Run(HostedNetwork network, NodeId from, Query query)
    {
        if (Roster.Count == 0)
        {
            return null;
        }

        try
        {
            var start = from == NodeId.None ? Roster.Members[context.Random.Next(Roster.Count)].Id : from;
            return await network.RunToEnd([new Envelope(NodeId.None, start, query)]);
        }
        catch (InvariantViolation fault)
        {
            // The undo is all that is needed, and a caller's faulty query must not cost a census.
            throw new OverlayException(Refusal.Unavailable, fault.Message);
        }
    }
}
