namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// Where segments overlap, a change to a run of nodes also moves the ends of the covers around it (Wieder 2.3.2).
/// This walks the ring outwards from the run, as far as those covers reach and no farther.
/// </summary>
/// <param name="laid">What takes the place of the run, with its own segments but no covers yet.</param>
internal sealed class CoverFitting(RingProtocol protocol, RingEditor ring, IReadOnlyList<Peer<Segment>> run, List<Peer<Segment>> laid)
{
    private readonly List<Peer<Segment>> strip = [.. laid];
    private Peer<Segment> left = run[0];
    private Peer<Segment> right = run[^1];
    private int first;

    private bool IsClosed => right.Cell.Own.End == left.Cell.Own.Start;

    /// <summary>The cells to commit: those that change, and those that a cover newly takes in, which lend it their links.</summary>
    public async Coroutine<List<Peer<Segment>>> Fit()
    {
        var stretch = Arc.Between(run[0].Cell.Own.Start, run[^1].Cell.Own.End);
        var around = await Coroutine.All(run.Select(peer => ring.Ask(peer.Id)));
        var pending = around.SelectMany(node => node.Links)
            .Where(link => link.Cell.Cover.Meets(stretch)).Select(link => link.Id).ToHashSet();
        pending.ExceptWith(run.Select(peer => peer.Id));

        Dictionary<NodeId, Segment> cells = [];
        List<Arc> oldCovers = [.. run.Select(peer => peer.Cell.Cover)];

        // The node after the run has a new segment before it, and so perhaps a new reach.
        for (var i = 0; i < laid.Count + Math.Max(1, protocol.Reach(stretch).Behind); i++)
        {
            await Refit(i);
        }

        for (var i = -1; pending.Count > 0; i--)
        {
            await Refit(i);
        }

        var lenders = strip.Where(peer => !cells.ContainsKey(peer.Id)
            && !oldCovers.Exists(cover => cover.Contains(peer.Cell.Own.Start))
            && cells.Values.Any(cell => cell.Cover.Contains(peer.Cell.Own.Start)));
        return [.. cells.Select(cell => new Peer<Segment>(cell.Key, cell.Value)), .. lenders];

        async Coroutine Refit(int i)
        {
            var (id, cell) = await At(i);
            var cover = await CoverOf(i);
            pending.Remove(id);
            var isNew = laid.Exists(peer => peer.Id == id);
            if ((isNew || cover != cell.Cover) && cells.TryAdd(id, cell with { Cover = cover }) && !isNew)
            {
                oldCovers.Add(cell.Cover);
            }
        }
    }

    private async Coroutine<Arc> CoverOf(int i)
    {
        var (behind, ahead) = protocol.Reach((await At(i - 1)).Cell.Own);
        var (from, to) = ((await At(i - behind)).Cell.Own.Start, (await At(i + ahead)).Cell.Own.End);
        var start = (await At(i)).Cell.Own.Start;
        return IsClosed && behind + ahead + 1 >= strip.Count ? Arc.Between(start, start) : Arc.Between(from, to);
    }

    /// <summary>The node that stands this many places after the first of the run, once the change is made.</summary>
    private async Coroutine<Peer<Segment>> At(int i)
    {
        for (; i < first && !IsClosed; first--)
        {
            strip.Insert(0, left = await ring.Previous(left));
        }

        while (i >= first + strip.Count && !IsClosed)
        {
            strip.Add(right = await ring.Next(right));
        }

        return strip[(((i - first) % strip.Count) + strip.Count) % strip.Count];
    }
}
