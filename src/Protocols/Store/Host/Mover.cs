namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Takes the ranges that one host serves to where they belong, in the background and a portion at a time. A portion first gains the
/// copies that it lacks, and only then changes its primary and sheds the others, so a move never leaves it with fewer. The target is
/// worked out again for each portion, so a range whose target changes moves once, to the latest.
/// </summary>
internal sealed class Mover(KeyStore store)
{
    /// <summary>How long a host that had no room is left alone.</summary>
    private static readonly TimeSpan FullFor = TimeSpan.FromSeconds(5);

    // The hosts that have said that the topology wants these ranges served there.
    private readonly RangeMap<HostId?> claims = new(null);
    private readonly Dictionary<HostId, long> full = [];
    private readonly BackgroundLoop loop = new(store);

    /// <summary>Whether nothing is left to move but what hosts have refused.</summary>
    public bool IsAtRest => store.Hosts.Placement is not null && Moves().All(move => move.IsForBalance && IsRefused(move));

    public void Wake() => loop.Wake(Run);

    public void Claim(KeyRange[] ranges, HostId? host)
    {
        claims.Set(ranges, host);
        Wake();
    }

    /// <summary>Whether a claim on a group's ranges would need a copy on a host that has no room.</summary>
    public bool Defers(Primary primary, HostId claimant) =>
        full.Count > 0 && store.Hosts.Placement is { } placement && Plan(placement, primary, [], claimant) is { IsForBalance: true } move
        && IsRefused(move);

    /// <returns>The bytes that are still to be copied, and those of them that a host has refused.</returns>
    public (long Left, long Refused) Backlog()
    {
        var (left, refused) = (0L, 0L);
        foreach (var move in Moves().Where(move => move.Missing.Length > 0))
        {
            var bytes = store.Replica.Measure(move.Ranges).Bytes * move.Missing.Length;
            (left, refused) = IsRefused(move) ? (left, refused + bytes) : (left + bytes, refused);
        }

        return (left, refused);
    }

    private bool IsRefused(Move move) => Array.Exists(move.Missing, full.ContainsKey);

    private bool IsDue(Move move) =>
        !move.Missing.Any(host => full.TryGetValue(host, out var at) && store.Time.GetElapsedTime(at) < FullFor);

    /// <summary>What is out of place, with the groups that have the fewest copies first.</summary>
    private IEnumerable<Move> Moves()
    {
        if (store.Hosts.Placement is not { Size: > 0 } placement)
        {
            yield break;
        }

        foreach (var primary in store.Primaries.All.OrderBy(one => Math.Min(one.Group.Members.Count(placement.Keeps), placement.Size)))
        {
            // Only claimed ranges leave a group that is as it should be, so its other ranges need no look.
            var pieces = primary.Group.Is(placement.GroupOf(store.Id))
                ? claims.Pieces(KeyRange.All).Where(claim => claim.Value is not null)
                    .SelectMany(claim => primary.Ranges.Where(claim.Range, true), (claim, range) => (Range: range, claim.Value))
                : primary.Ranges.Where(KeyRange.All, true).SelectMany(claims.Pieces);
            foreach (var alike in pieces.Chunk(StoreLimits.MessageRanges).SelectMany(page => page.GroupBy(piece => piece.Value)))
            {
                var move = Plan(placement, primary, [.. alike.Select(piece => piece.Range)], alike.Key);
                if (!primary.Group.Is(move.Target))
                {
                    yield return move;
                }
            }
        }
    }

    private static Move Plan(Placement placement, Primary primary, KeyRange[] ranges, HostId? claimant)
    {
        var members = primary.Group.Members;
        var heirs = members.Concat(placement.Keepers.Select(host => host.Id));
        var target = placement.GroupOf(claimant is { } host && placement.Keeps(host) ? host : heirs.FirstOrDefault(placement.Keeps));
        return new Move(
            primary, ranges, target, Missing: [.. target.Except(members)],
            IsForBalance: members.Count(placement.Keeps) >= placement.Size, IsDrain: !Array.TrueForAll(members, placement.Keeps));
    }

    private async Task Run()
    {
        for (var failures = 0; !store.IsStopped;)
        {
            store.Hosts.Refresh();
            store.Primaries.CloseUnused();
            full.Keys.Where(host => !store.Hosts.IsLive(host)).ToList().ForEach(host => full.Remove(host));
            if (Moves().FirstOrDefault(IsDue) is { } move)
            {
                failures = await Make(move) ? 0 : failures + 1;
                await store.Sleep(failures == 0 ? TimeSpan.Zero : Calls.Pause(failures));
            }
            else if (Moves().Any())
            {
                await loop.Sleep(FullFor);
            }
            else
            {
                full.Clear();
                return;
            }
        }
    }

    private async Task<bool> Make(Move move)
    {
        var (portion, _) = store.Replica.Take(move.Ranges, store.Settings.PortionBytes * (move.Missing.Length > 0 ? 1L : 4));
        if (move.Missing.Length > 0 && !await Grow(move, portion))
        {
            return false;
        }

        // The target may have changed during the fill. Shedding copies for the old one would then be wasted, but is still safe.
        if (store.Primaries.Touching(portion) is not [var primary] || !move.Target.All(primary.Group.Members.Contains)
            || portion.Any(range => primary.Ranges.Where(range, false).Any()))
        {
            return false;
        }

        if (move.Target[0] != store.Id)
        {
            await store.Reconfiguration.HandOver(portion, move.Target);
        }
        else if (!primary.Group.Is(move.Target))
        {
            await store.Reconfiguration.Lead(portion, new Amendment { Keep = move.Target });
        }

        return true;
    }

    private async Task<bool> Grow(Move move, KeyRange[] portion)
    {
        var (primary, fill) = (move.Primary, new Fill(store, portion, move.Missing));
        primary.Fill = fill;
        var isFilled = await fill.Run(primary.Group.Generation, move.IsForBalance, move.IsDrain ? null : store.Settings.Rate);
        Array.ForEach(move.Missing, host => full.Remove(host));
        fill.Full.ForEach(host => full[host] = store.Time.GetTimestamp());

        // Ranges leave an open group only through this mover, so the fill has been told of every write to them.
        isFilled &= !primary.Group.IsClosed;
        if (isFilled)
        {
            await store.Reconfiguration.Lead(portion, new Amendment { Fill = fill });
        }

        primary.Fill = null;
        return isFilled;
    }

    /// <param name="Target">The members that the ranges should have, the primary first.</param>
    /// <param name="IsForBalance">Whether they have enough copies without it.</param>
    private sealed record Move(Primary Primary, KeyRange[] Ranges, HostId[] Target, HostId[] Missing, bool IsForBalance, bool IsDrain);
}
