namespace OrleansOverlay.Protocols.Store;

/// <summary>What one host may serve in one epoch. Its word on its own ranges is exact; on other hosts' it is a hint.</summary>
internal sealed class Territory(HostId self, Placement placement, Replica replica)
{
    private readonly RangeMap<bool> lost = new(false);

    /// <summary>Null until the census has settled.</summary>
    public RangeMap<HostId?> Owners { get; } = new(null);

    /// <summary>The ranges that are on their way to another owner.</summary>
    public RangeMap<bool> Frozen { get; } = new(false);

    /// <summary>What every operation gets, if the host is not serving.</summary>
    public Verdict? Closed { get; set; } = Verdict.Busy;

    public Usage Owned { get; set; }

    public IEnumerable<KeyRange> Lost => lost.Where(KeyRange.All, true);

    /// <returns>Null if this host may serve the position now.</returns>
    public Answer? Refuse(Position position) =>
        Closed is { } verdict ? new Answer(verdict)
        : Frozen[position] ? new Answer(Verdict.Busy)
        : Owners[position] is { } owner && owner != self
            ? new Answer(Verdict.Moved, Owner: new Ownership(Owners.PieceAt(position).Range, owner))
        : lost[position] ? new Answer(Verdict.Lost)
        : null;

    public IEnumerable<KeyRange> OwnedWithin(KeyRange range) => Owners.Where(range, self);

    public void Assign(KeyRange range, HostId owner)
    {
        foreach (var (piece, _) in Owners.Pieces(range).Where(piece => (piece.Value == self) != (owner == self)))
        {
            Owned = owner == self ? Owned + replica.Measure(piece) : Owned - replica.Measure(piece);
            lost.Set(owner == self ? replica.Held.Where(piece, false) : [piece], owner == self);
        }

        Owners.Set(range, owner);
        if (!placement.GroupOf(owner).Contains(self))
        {
            replica.Drop(range);
        }
    }

    public void Revive(KeyRange[] ranges) => lost.Set(ranges, false);

    public Slice Scan(KeyRange range, int limit)
    {
        if (Closed is { } verdict)
        {
            return new Slice(verdict, [], []);
        }

        var (covered, entries, bytes) = (new List<KeyRange>(), new List<Entry>(), 0L);
        var pieces = OwnedWithin(range).SelectMany(owned => Frozen.Where(owned, false)).SelectMany(lost.Pieces);
        foreach (var (piece, isLost) in pieces.Take(StoreLimits.MessageRanges))
        {
            if (isLost)
            {
                return new Slice(Verdict.Done, [.. covered], [.. entries], piece);
            }

            foreach (var entry in replica.Within(piece))
            {
                if (entries.Count >= limit || bytes >= StoreLimits.MessageBytes)
                {
                    return new Slice(
                        Verdict.Done, entry.Position == piece.Start ? [.. covered] : [.. covered, piece with { End = entry.Position }],
                        [.. entries]);
                }

                entries.Add(entry);
                bytes += StoreLimits.Footprint(entry.Key, entry.Value);
            }

            covered.Add(piece);
        }

        return new Slice(Verdict.Done, [.. covered], [.. entries]);
    }
}
