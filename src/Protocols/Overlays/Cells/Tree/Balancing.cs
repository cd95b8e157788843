namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// Where to split and where to merge (section 4). Deterministic balancing walks from the contact down to a local minimum of the levels,
/// or from the departed node up to a local maximum, along links in both directions, and so keeps the local gap at 1 or less.
/// Random balancing takes the best of d random places. The combined rule walks from each of those.
/// </summary>
/// <param name="Walks">Whether to walk (4.1).</param>
/// <param name="Choices">d (4.2), or 0 for none.</param>
internal sealed record Balancing(bool Walks, int Choices)
{
    public async Coroutine<Neighborhood<Branch>> CellToSplit(Repair<Branch> repair, NodeId contact)
    {
        var starts = Choices == 0 ? [await repair.Ask(contact)] : await RandomCells(repair, contact);
        var ends = Walks ? await Coroutine.All(starts.Select(start => Descend(repair, start))) : starts;
        return ends.MinBy(end => end.Cell.Label.Length)!;
    }

    /// <summary>The text's random rule has no departures. Here they mirror its joins: the deepest of the places found merges.</summary>
    public async Coroutine<(Peer<Branch> One, Peer<Branch> Other)> SiblingsToMerge(Repair<Branch> repair, Neighborhood<Branch> gone)
    {
        Neighborhood<Branch>[] starts = [gone, .. await RandomCells(repair, gone.Id)];
        var deepest = Walks ? starts : [starts.MaxBy(start => start.Cell.Label.Length)!];
        return (await Coroutine.All(deepest.Select(start => Climb(repair, start)))).MaxBy(pair => pair.One.Cell.Label.Length);
    }

    private static async Coroutine<Neighborhood<Branch>> Descend(Repair<Branch> repair, Neighborhood<Branch> at)
    {
        while (at.Links.Prepend(at.Peer).MinBy(peer => peer.Cell.Rank).Id is var lowest && lowest != at.Id)
        {
            at = await repair.Ask(lowest);
        }

        return at;
    }

    /// <summary>The sibling, or one of its descendants. It takes a lookup where siblings are not linked, as in a de Bruijn graph.</summary>
    private static Coroutine<Neighborhood<Branch>> AcrossFrom(Repair<Branch> repair, Neighborhood<Branch> at) =>
        Array.FindIndex(at.Links, link => link.Cell.Label.Overlaps(at.Cell.Sibling)) is >= 0 and var index
            ? repair.Ask(at.Links[index].Id)
            : repair.Find(at.Id, new Position(at.Cell.Sibling.Bits));

    private Coroutine<Neighborhood<Branch>[]> RandomCells(Repair<Branch> repair, NodeId from) =>
        Coroutine.All(Enumerable.Range(0, Choices).Select(_ => repair.Find(from, new Position(repair.Random.NextPoint()))));

    /// <summary>Each move is to a higher rank, so the walk ends.</summary>
    private async Coroutine<(Peer<Branch> One, Peer<Branch> Other)> Climb(Repair<Branch> repair, Neighborhood<Branch> at)
    {
        while (true)
        {
            var higher = Above(at);
            if (higher is null)
            {
                var sibling = await AcrossFrom(repair, at);
                higher = sibling.Cell.Label == at.Cell.Sibling ? Above(at, sibling) : sibling.Id;
                if (higher is null)
                {
                    return (at.Peer, sibling.Peer);
                }
            }

            at = await repair.Ask(higher.Value);
        }
    }

    /// <summary>The highest neighbour of these nodes, if it outranks them all.</summary>
    private NodeId? Above(params Neighborhood<Branch>[] nodes)
    {
        var highest = nodes.Select(node => node.Peer).Concat(nodes.SelectMany(node => node.Links)).MaxBy(peer => peer.Cell.Rank).Id;
        return Walks && !Array.Exists(nodes, node => node.Id == highest) ? highest : null;
    }
}
