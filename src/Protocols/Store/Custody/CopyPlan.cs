namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// What a census makes of the hosts' reports: an owner for every range, and one holder whose copy the others must equal.
/// Any holder will do, because each has every acknowledged write. A range that nobody holds is lost, and stays so by not being copied.
/// </summary>
internal sealed class CopyPlan
{
    private readonly Placement placement;

    public CopyPlan(Placement placement, IReadOnlyList<(HostId Host, KeyRange[] Held)> reports, IReadOnlyList<Claim> claims)
    {
        this.placement = placement;
        var claimed = new RangeMap<HostId?>(null);
        foreach (var claim in claims.Where(claim => placement.GroupOf(claim.Owner.Host).Length > 0))
        {
            claimed.Set(claim.Range, claim.Owner.Host);
        }

        foreach (var (stretch, holders) in Stretches(reports))
        {
            AnyLost |= holders.Count == 0;
            foreach (var (range, claimant) in claimed.Pieces(stretch))
            {
                Place(range, claimant ?? NearestOwner(holders), holders);
            }
        }
    }

    public RangeMap<HostId> Owners { get; } = new(default);

    public Dictionary<(HostId From, HostId To), List<KeyRange>> Copies { get; } = [];

    public bool AnyLost { get; }

    /// <summary>Cuts the key space wherever its holders change. The list is reused.</summary>
    private static IEnumerable<(KeyRange Range, List<HostId> Holders)> Stretches(IReadOnlyList<(HostId Host, KeyRange[] Held)> reports)
    {
        var edges = new List<(Position At, HostId Host, bool Starts)>();
        foreach (var (host, held) in reports)
        {
            edges.AddRange(held.Select(range => (range.Start, host, true)));
            edges.AddRange(held.Where(range => range.End is not null).Select(range => (range.End!.Value, host, false)));
        }

        var (start, holders) = (Position.First, new List<HostId>());
        foreach (var (at, host, starts) in edges.OrderBy(edge => edge.At))
        {
            if (at != start)
            {
                yield return (new KeyRange(start, at), holders);
                start = at;
            }

            if (starts)
            {
                holders.Add(host);
            }
            else
            {
                holders.Remove(host);
            }
        }

        yield return (new KeyRange(start, null), holders);
    }

    /// <summary>With no node to follow, a range goes where most of its copies already are.</summary>
    private HostId NearestOwner(List<HostId> holders) =>
        placement.Keepers.MaxBy(host => placement.GroupOf(host.Id).Count(holders.Contains))!.Id;

    private void Place(KeyRange range, HostId owner, List<HostId> holders)
    {
        Owners.Set(range, owner);
        if (holders.Count == 0)
        {
            return;
        }

        var group = placement.GroupOf(owner);
        var source = group.FirstOrDefault(holders.Contains, holders[0]);
        foreach (var target in group.Where(host => host != source))
        {
            (Copies.GetValueOrDefault((source, target)) ?? (Copies[(source, target)] = [])).Extend(range);
        }
    }
}
