using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Sends the broadcasts that are waiting as one, in the order in which they came. Only one such group waits among the driver's
/// requests, so a join waits for one group however many broadcasts there are. It runs on the driver's thread.
/// </summary>
internal sealed class Broadcaster(OverlayDriver driver, Random random)
{
    /// <summary>A quarter of what a node keeps for a listener that is behind.</summary>
    private const int MaxGroup = 64;
    private const int MaxGroupBytes = 256 << 10;

    private readonly Queue<(Broadcast Broadcast, TaskCompletionSource<int> Reached)> waiting = [];
    private bool isSending;

    /// <summary>The last flood, and the links that it ran over: they stay as they are until the next step or epoch.</summary>
    private (long Id, Epoch Epoch, long Steps)? tree;

    /// <returns>How many nodes it reached.</returns>
    public Task<int> Send(Broadcast broadcast)
    {
        if (waiting.Count >= RequestQueue.MaxRequests)
        {
            throw new OverlayException(Refusal.Overloaded, $"{waiting.Count:#,0} broadcasts are waiting for this overlay; try again");
        }

        var reached = new TaskCompletionSource<int>();
        waiting.Enqueue((broadcast, reached));
        if (!isSending)
        {
            _ = SendAll();
        }

        return reached.Task;
    }

    private async Task SendAll()
    {
        for (isSending = true; waiting.Count > 0;)
        {
            List<(Broadcast Broadcast, TaskCompletionSource<int> Reached)> group = [];
            try
            {
                var reached = await driver.BetweenSteps(network => Spread(group, network));
                group.ForEach(sent => sent.Reached.SetResult(reached));
            }
            catch (OverlayException refusal)
            {
                // Those behind would meet the same refusal.
                group.AddRange(waiting);
                waiting.Clear();
                group.ForEach(failed => failed.Reached.SetException(refusal));
            }
        }

        isSending = false;
    }

    /// <summary>A new epoch runs this again with the same group. It then has a new id, so that nodes pass it on again.</summary>
    private async Task<int> Spread(List<(Broadcast Broadcast, TaskCompletionSource<int> Reached)> group, HostedNetwork network)
    {
        var bytes = group.Sum(taken => taken.Broadcast.Payload.Length);
        for (; group.Count < MaxGroup && bytes < MaxGroupBytes && waiting.TryDequeue(out var next); bytes += next.Broadcast.Payload.Length)
        {
            group.Add(next);
        }

        foreach (var stray in group.FindAll(taken => driver.Roster.Find(taken.Broadcast.From) is null))
        {
            group.Remove(stray);
            stray.Reached.SetException(Roster.Unknown(stray.Broadcast.From));
        }

        if (group.Count == 0)
        {
            return 0;
        }

        var (sender, steps) = (driver.Roster[group[0].Broadcast.From], driver.Totals.Steps);
        var carrier = new Broadcast(random.NextInt64(1, long.MaxValue), sender.Name, [])
        {
            Carried = [.. group.Select(taken => taken.Broadcast)],
            Tree = tree is { } last && (last.Epoch, last.Steps) == (network.Epoch, steps) ? last.Id : 0,
        };
        var traffic = await network.RunToEnd([new Envelope(NodeId.None, sender.Id, carrier)]);
        tree = (carrier.Tree == 0 ? carrier.Id : carrier.Tree, network.Epoch, steps);
        return traffic.Outcomes.Count;
    }
}
