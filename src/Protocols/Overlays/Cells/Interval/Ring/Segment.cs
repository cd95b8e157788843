using System.Text.Json.Nodes;

namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>A node's cell on the ring.</summary>
/// <param name="Own">From the node's point to the next node's: the keys that it serves.</param>
/// <param name="Cover">The points whose edges it keeps: its own, and those of the nodes that it stands in for.</param>
/// <param name="Salt">Fixes its random links, so that they can be checked.</param>
/// <param name="Mark">What the id scheme keeps here. Neighbours hold a copy, so it outlives a crash.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.Segment")]
internal sealed record Segment(Arc Own, Arc Cover, int Salt, int Mark) : Cell
{
    public Spot Spot => new(Own.Start, Salt, Mark);

    public override IEnumerable<KeyRange> Ranges() => KeyRange.Arc(Own.Start, Own.End);

    public override JsonObject Describe()
    {
        var position = new JsonObject { ["start"] = $"{Own.Start:x16}" };
        if (Cover.Start != Own.Start)
        {
            position["coverStart"] = $"{Cover.Start:x16}";
            position["coverEnd"] = $"{Cover.End:x16}";
        }
        else if (Cover != Own)
        {
            position["end"] = $"{Cover.End:x16}";
        }

        return position;
    }

    /// <summary>This node's <paramref name="index"/>th random number (SplitMix64).</summary>
    public ulong Draw(int index)
    {
        var bits = (((ulong)Salt << 32) + (ulong)index + 1) * 0x9e3779b97f4a7c15;
        bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
        bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
        return bits ^ (bits >> 31);
    }
}

/// <summary>What a node chooses of its segment. The rest follows from the nodes around it.</summary>
internal readonly record struct Spot(ulong Start, int Salt, int Mark = 0)
{
    public static Spot Anywhere(Random random) => new(random.NextPoint(), random.Next());
}

internal static class RingNeighborhoods
{
    /// <summary>This node or the neighbour whose own segment holds a point, if there is one.</summary>
    public static Peer<Segment>? Owner(this Neighborhood<Segment> here, ulong point)
    {
        if (here.Cell.Own.Contains(point))
        {
            return here.Peer;
        }

        foreach (var link in here.Links)
        {
            if (link.Cell.Own.Contains(point))
            {
                return link;
            }
        }

        return null;
    }

    /// <summary>Those of this node and its neighbours that cover a point.</summary>
    public static List<NodeId> Covering(this Neighborhood<Segment> here, ulong point)
    {
        List<NodeId> covering = here.Cell.Cover.Contains(point) ? [here.Id] : [];
        foreach (var link in here.Links)
        {
            if (link.Cell.Cover.Contains(point))
            {
                covering.Add(link.Id);
            }
        }

        return covering;
    }
}
