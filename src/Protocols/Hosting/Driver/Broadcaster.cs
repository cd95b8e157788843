using OrleansOverlay.Protocols.Peers;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Sends the broadcasts that are waiting as one, between two steps. It runs on the driver's thread.</summary>
internal sealed class Broadcaster(OverlayDriver driver, Random random)
{
    /// <summary>The last flood, and the links that it ran over: they stay as they are until the next step or epoch.</summary>
    private (long Id, Epoch Epoch, long Steps)? tree;

    private GroupQueue<Broadcast, int> Waiting => field ??= new("broadcasts", broadcast => broadcast.Payload.Length, Serve);

    /// <returns>How many nodes it reached.</returns>
    public Task<int> Send(Broadcast broadcast) => Waiting.Send(broadcast);

    private async Task Serve(GroupQueue<Broadcast, int>.Group group)
    {
        var reached = await driver.BetweenSteps(network =>
        {
            group.Fill();
            return Spread(group.Members, network);
        });
        group.Members.ForEach(sent => sent.Answer.SetResult(reached));
    }

    /// <summary>A new epoch runs this again with the same group. It then has a new id, so that nodes pass it on again.</summary>
    private async Task<int> Spread(List<(Broadcast Item, TaskCompletionSource<int> Answer)> group, HostedNetwork network)
    {
        foreach (var stray in group.FindAll(taken => driver.Roster.Find(taken.Item.From) is null))
        {
            group.Remove(stray);
            stray.Answer.SetException(Roster.Unknown(stray.Item.From));
        }

        if (group.Count == 0)
        {
            return 0;
        }

        var (sender, steps) = (driver.Roster[group[0].Item.From], driver.Totals.Steps);
        var carrier = new Broadcast(random.NextInt64(1, long.MaxValue), sender.Name, [])
        {
            Carried = [.. group.Select(taken => taken.Item)],
            Tree = tree is { } last && (last.Epoch, last.Steps) == (network.Epoch, steps) ? last.Id : 0,
        };
        var traffic = await network.RunToEnd([new Envelope(NodeId.None, sender.Id, carrier)]);
        tree = (carrier.Tree == 0 ? carrier.Id : carrier.Tree, network.Epoch, steps);
        return traffic.Outcomes.Count;
    }
}
