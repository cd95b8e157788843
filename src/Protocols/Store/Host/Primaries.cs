namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// The ranges that one host serves, each through the primary of its copy group, and what it tells a client about all others.
/// At rest there is one group. There are more while ranges move, and after the host has succeeded another.
/// </summary>
internal sealed class Primaries(KeyStore store)
{
    /// <summary>The most forwarding hints that are kept. A client that gets none asks every host.</summary>
    private const int MaxHints = 1024;

    /// <summary>The most keys without its prefix that one call of a scan looks at.</summary>
    private const int MaxSkipped = 1 << 16;

    private readonly List<Primary> all = [];
    private readonly RangeMap<Primary?> serving = new(null);
    private RangeMap<HostId?> hints = new(null);

    public IReadOnlyList<Primary> All => all;

    public RangeMap<Primary?> Serving => serving;

    public ValueTask<Answer> Execute(in Operation operation)
    {
        var position = store.Locate(operation.Key);
        return serving[position] is { } primary ? primary.Execute(operation, position) : new(Redirect(position));
    }

    public ValueTask<Answer[]> Execute(Operation[] operations) => all is [var only] ? only.Execute(operations) : new(Split(operations));

    /// <summary>The answer for a position that is not served here and now.</summary>
    public Answer Redirect(Position position)
    {
        var (range, copy) = store.Copies.Map.PieceAt(position);
        if (copy is { Role: Role.Counted })
        {
            var leader = store.Hosts.IsLive(copy.Promised.Host) ? copy.Promised.Host : copy.Listed.First(store.Hosts.IsLive);
            return leader == store.Id ? new Answer(Verdict.Busy) : new Answer(Verdict.Moved, Owner: new Ownership(range, leader));
        }

        var (hinted, hint) = hints.PieceAt(position);
        return store.Surveyor.Findings[position] switch
        {
            Finding.Lost => new Answer(Verdict.Lost),
            Finding.Waiting or Finding.Vacant => new Answer(Verdict.Waiting),
            _ => new Answer(Verdict.Moved, Owner: hint is { } host && store.Hosts.IsLive(host) ? new Ownership(hinted, host) : null),
        };
    }

    public void Hint(KeyRange[] ranges, HostId primary)
    {
        hints = hints.Count > MaxHints ? new(null) : hints;
        hints.Set(ranges, primary);
    }

    /// <summary>The primary for a set of members, which is new if they have no ranges yet.</summary>
    public Primary For(HostId[] members, long generation)
    {
        var primary = all.Find(primary => primary.Group.Generation == generation && primary.Group.Is(members));
        if (primary is null)
        {
            all.Add(primary = new Primary(store, new CopyGroup(store, members, generation)));
        }

        return primary;
    }

    public void Serve(KeyRange[] ranges, Primary primary)
    {
        Invariant.Holds(
            store.Copies.All(ranges, copy => copy.IsLedBy(store.Id) && copy.Group == primary.Group.Id),
            "a range is served only under the list that was committed for it");
        store.Replica.WitnessClock();
        serving.Set(ranges, primary);
        primary.Add(ranges);
        store.Feed.BeganToServe(ranges);
    }

    /// <summary>Stops serving ranges at once, and leaves the rest of their groups as they are.</summary>
    /// <returns>Ends when no write to them is in flight.</returns>
    public Task Pause(KeyRange[] ranges)
    {
        var shares = ranges.SelectMany(serving.Pieces).Where(piece => piece.Value is not null)
            .ToLookup(piece => piece.Value!, piece => piece.Range);
        serving.Set(ranges, null);
        return Task.WhenAll(shares.Select(share => share.Key.Remove([.. share])));
    }

    public List<Primary> Touching(KeyRange[] ranges) =>
        [.. ranges.SelectMany(serving.Pieces).Select(piece => piece.Value).OfType<Primary>()
            .Union(all.Where(one => one.IsWriting(ranges)))];

    /// <summary>Closes groups that cannot go on as they are, and chooses new lists for their ranges.</summary>
    public void Abandon(IEnumerable<Primary> primaries)
    {
        foreach (var primary in primaries.ToList().Where(all.Remove))
        {
            KeyRange[] ranges = [.. primary.Ranges.Where(KeyRange.All, true)];
            serving.Set(ranges, null);
            primary.Close();
            store.Reconfiguration.Resume(ranges, copy => copy.IsLedBy(store.Id) && copy.Group == primary.Group.Id, TimeSpan.Zero);
        }
    }

    public void CloseUnused() => Abandon(all.Where(primary => primary.IsUnused));

    public async Task<Slice> Scan(KeyRange range, string prefix, int limit)
    {
        if (store.Replica.Deadlines.AnyHasPassed)
        {
            await store.Sweeper.Sweep();
        }

        var asked = serving.Pieces(range).Take(2 * StoreLimits.MessageRanges).Select(piece => piece.Value).OfType<Primary>().ToHashSet();
        var unsure = asked.Where(primary => !primary.HasLease()).ToList();
        await Task.WhenAll(unsure.Select(primary => primary.Confirm()));
        return Collect(range, prefix, limit, primary => !primary.Group.IsClosed && (unsure.Contains(primary) || primary.HasLease()));
    }

    /// <summary>The ranges that this host answers for: those that it leads, and those that it has found lost or waiting.</summary>
    public OwnerPage Owners(Position from)
    {
        var (copies, findings) = (store.Copies.Map, store.Surveyor.Findings);
        var start = copies.Count + findings.Count <= StoreLimits.MessageRanges ? Position.First : from;
        var (page, end) = (new RangeMap<HostId>(default), (Position?)null);
        var pieces = copies.Pieces(new KeyRange(start, null)).SelectMany(
            piece => findings.Pieces(piece.Range), (piece, part) => (part.Range, Copy: piece.Value, Finding: part.Value));
        foreach (var (range, copy, finding) in pieces.Take(2 * StoreLimits.MessageRanges))
        {
            var answers = copy is { Role: Role.Counted } ? copy.IsLedBy(store.Id) : finding >= Finding.Lost;
            page.Set(range, answers ? store.Id : default);
            end = range.End;
        }

        return OwnerPage.Of(page.Pieces(new KeyRange(start, end)));
    }

    private async Task<Answer[]> Split(Operation[] operations)
    {
        var answers = new Answer[operations.Length];
        var shares = Enumerable.Range(0, operations.Length).ToLookup(index => serving[store.Locate(operations[index].Key)]);
        foreach (var index in shares[null])
        {
            answers[index] = Redirect(store.Locate(operations[index].Key));
        }

        await Task.WhenAll(shares.Where(share => share.Key is not null).Select(async share =>
        {
            foreach (var (index, answer) in share.Zip(await share.Key!.Execute([.. share.Select(index => operations[index])])))
            {
                answers[index] = answer;
            }
        }));
        return answers;
    }

    private Slice Collect(KeyRange range, string prefix, int limit, Func<Primary, bool> mayRead)
    {
        var lost = store.Surveyor.Findings.Where(range, Finding.Lost).Cast<KeyRange?>().FirstOrDefault();
        var (covered, entries, bytes, skipped) = (new List<KeyRange>(), new List<Entry>(), 0L, 0);
        var served = serving.Pieces(range).Where(piece => piece.Value is not null).Take(StoreLimits.MessageRanges).ToList();
        foreach (var (piece, _) in served.Where(piece => mayRead(piece.Value!)))
        {
            foreach (var entry in store.Replica.Within(piece))
            {
                var isWanted = entry.Key.StartsWith(prefix, StringComparison.Ordinal);
                if (!isWanted && ++skipped <= MaxSkipped)
                {
                    continue;
                }

                // An overdue key may be neither shown nor left out before its delete is on every copy.
                if (!isWanted || entries.Count >= limit || bytes >= StoreLimits.MessageBytes
                    || store.Replica.Deadlines.HasPassed(entry.ExpiresAt))
                {
                    covered.AddRange(entry.Position == piece.Start ? [] : [piece with { End = entry.Position }]);
                    return new Slice(Verdict.Done, [.. covered], [.. entries], lost);
                }

                entries.Add(entry);
                bytes += StoreLimits.Footprint(entry.Key, entry.Value);
            }

            covered.Add(piece);
        }

        return new Slice(Verdict.Done, [.. covered], [.. entries], lost);
    }
}
