namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The bucket scheme (Wieder 2.6.1). The ring is cut into chains of about log n to 3 log n nodes, each led by a marked head.
/// Invariant: within a bucket, ρ ≤ 4. Random joins and departures leave every bucket about as dense, so the whole ring stays smooth.
/// </summary>
internal sealed class Buckets : ImprovedChoice
{
    /// <summary>Lower is smoother, but spaces a bucket out again after fewer changes.</summary>
    public const double MaxSmoothness = 4;

    private const int Head = 1;

    public override bool NeedsRebalancing => true;

    public override async Coroutine Admit(RingEditor ring, NodeId contact)
    {
        await base.Admit(ring, contact);
        await Tend(ring, ring.Self);
    }

    public override async Coroutine Dismiss(RingEditor ring, Neighborhood<Segment> gone)
    {
        var next = await ring.Next(gone.Peer);
        var before = await ring.Remove(gone.Id);
        if (gone.Cell.Mark != Head || next.Cell.Mark == Head)
        {
            await Tend(ring, before);
            return;
        }

        // The next node steps back to where the head stood, so that the bucket before stays as it was.
        await ring.Move(next.Id, gone.Cell.Own.Start, Head);
        await Tend(ring, next.Id);
    }

    /// <summary>A bucket that has lost its head is now part of the one before, which is split if that makes it too large.</summary>
    public override async Coroutine Rebalance(RingEditor ring, IReadOnlyList<Segment> lost, int nodes)
    {
        foreach (var cell in lost)
        {
            await Tend(ring, (await ring.Find(ring.Self, cell.Own.Start)).Id);
        }
    }

    public override Spot[] Arrange(IReadOnlyList<Segment?> held, Random random)
    {
        var spots = base.Arrange(held, random);
        var origin = spots.MaxBy(spot => spot.Mark).Start;
        var order = Enumerable.Range(0, spots.Length).OrderBy(i => spots[i].Start - origin).ToArray();
        for (int from = 0, to = 1; to <= order.Length; to++)
        {
            if (to == order.Length || spots[order[to]].Mark == Head)
            {
                var bucket = order[from..to];
                var tidy = Tidy([.. bucket.Select(i => spots[i])], to < order.Length ? spots[order[to]].Start : origin);
                bucket.Zip(tidy).ToList().ForEach(placed => spots[placed.First] = placed.Second);
                from = to;
            }
        }

        return spots;
    }

    public override IEnumerable<string> Check(Segment[] ring) => !ring.Any(cell => cell.Mark == Head)
        ? ["no node heads a bucket"]
        : Of(ring).Where(bucket => Smoothness(bucket) > MaxSmoothness)
            .Select(bucket => $"the bucket at {bucket[0].Start:x16} has smoothness {Smoothness(bucket):0.##}, above {MaxSmoothness}");

    /// <summary>The segments of each bucket, from all the segments in order.</summary>
    public static IEnumerable<Arc[]> Of(Segment[] ring)
    {
        var heads = Enumerable.Range(0, ring.Length).Where(i => ring[i].Mark == Head).ToArray();
        return heads.Zip([.. heads.Skip(1), heads[0] + ring.Length], (from, to) =>
            Enumerable.Range(from, to - from).Select(i => ring[i % ring.Length].Own).ToArray());
    }

    /// <summary>A bucket's own estimate of log n, from its density.</summary>
    private static double LogN(int size, Arc stretch) => Math.Max(2, Math.Log2(size / stretch.Length));

    private static async Coroutine Tend(RingEditor ring, NodeId member)
    {
        List<Peer<Segment>> bucket = [(await ring.Ask(member)).Peer];

        // A mass crash may leave no head at all, and then the whole ring is the bucket.
        while (bucket[0].Cell.Mark != Head && bucket[0].Cell.Own.Start != bucket[^1].Cell.Own.End)
        {
            bucket.Insert(0, await ring.Previous(bucket[0]));
        }

        // A bucket that has grown too small goes on past the next head, and so merges with that bucket.
        for (var next = await ring.Next(bucket[^1]); next.Id != bucket[0].Id; next = await ring.Next(next))
        {
            if (next.Cell.Mark == Head && bucket.Count >= LogN(bucket.Count, Arc.Between(bucket[0].Cell.Own.Start, next.Cell.Own.Start)))
            {
                break;
            }

            bucket.Add(next);
        }

        Spot[] spots = [.. bucket.Select(peer => peer.Cell.Spot)];
        var tidy = Tidy(spots, bucket[^1].Cell.Own.End);
        if (!tidy.SequenceEqual(spots))
        {
            await ring.Replace(bucket, [.. bucket.Zip(tidy, (peer, spot) => (peer.Id, spot))]);
        }
    }

    /// <summary>Spaces a bucket evenly if it has grown rough, and splits it if it has grown large.</summary>
    private static Spot[] Tidy(Spot[] spots, ulong end)
    {
        var (size, stretch) = (spots.Length, Arc.Between(spots[0].Start, end));
        var isRough = Smoothness(
            spots.Select((spot, i) => Arc.Between(spot.Start, i + 1 < size ? spots[i + 1].Start : end))) > MaxSmoothness;
        var parts = (int)Math.Ceiling(size / (3 * LogN(size, stretch)));
        return [.. spots.Select((spot, i) => spot with
        {
            Start = isRough ? stretch.Start + (ulong)(((UInt128)stretch.Span + 1) * (uint)i / (uint)size) : spot.Start,
            Mark = (long)i * parts % size < parts ? Head : 0,
        })];
    }
}
