namespace OrleansOverlay.Lab.Tests.EveryKind;

/// <summary>What every kind promises between two steps.</summary>
internal static class Promises
{
    public static void AssertSound(Protocol protocol, OverlayView view, string when)
    {
        if (Invariants.Check(protocol, view) is [_, ..] violations)
        {
            Assert.Fail($"seed {Suite.Seed}, {when}, {view.Nodes.Count} nodes:\n{string.Join('\n', violations)}");
        }
    }

    /// <summary>Random keys, and the first position of random ranges, where a router is most likely to be off by one.</summary>
    public static IEnumerable<(Member From, Position Target)> SomeLookups(Protocol protocol, OverlayView view, int count, Random random)
    {
        for (var i = 0; i < count && protocol.HasKeySpace && view.Nodes.Count > 0; i++)
        {
            var key = protocol.Locate($"{AnyNode().Name}/{random.Next()}");
            yield return (AnyNode(), i % 3 == 2 ? AnyNode().State.Ranges().Select(range => range.Start).LastOrDefault(key) : key);
        }

        Member AnyNode() => view.Nodes[random.Next(view.Nodes.Count)];
    }

    public static void AssertArrived(Arrived? arrived, Member from, Position target, Func<string, Member> node, string when)
    {
        var lookup = $"seed {Suite.Seed}, {when}: the lookup of {target} from {from.Name}";
        Assert.True(arrived is not null, $"{lookup} got stuck");
        Assert.True(node(arrived.Owner.Name).State.Ranges().Any(range => range.Contains(target)), $"{lookup} ended at the wrong node");

        var path = arrived.Trail.Names;
        Assert.Equal(from.Name, path[0]);
        Assert.True(
            arrived.Trail.Hops >= Trail.MaxNames || path[^1] == arrived.Owner.Name, $"{lookup} names an owner that it did not reach");
        Assert.True(
            path.Zip(path[1..]).All(hop => node(hop.First).State.Neighbors().Contains(node(hop.Second).Id)),
            $"{lookup} left the overlay's links");
    }
}
