namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// The copies on one host that do not count: those being filled, and old ones that a fill can start from. Dropping one is always
/// safe, because its promotion is then refused. So those that nobody has used for a while are dropped.
/// </summary>
internal sealed class Learners(KeyStore store)
{
    public static readonly TimeSpan LongestIdle = TimeSpan.FromMinutes(1);

    private readonly Dictionary<Ballot, (KeyRange[] Ranges, long Used)> fills = [];
    private bool isSweeping;

    public Usage Stored => fills.Keys.SelectMany(RangesOf).Aggregate(default(Usage), (sum, range) => sum + store.Replica.Measure(range));

    public StoreReply Begin(Learn learn)
    {
        store.Copies.Witness(learn.Fill.Number);
        var held = store.Copies.Within(learn.Ranges).Select(piece => piece.Copy);
        if (store.Hosts.IsDraining || held.Any(copy => copy.Role == Role.Counted || copy.Promised.IsAfter(learn.Fill)
            || (copy.Role == Role.Dormant && copy.Generation > learn.Generation)))
        {
            return new Refused(store.Copies.Clock);
        }

        // A move for balance leaves a tenth of the budget for writes.
        var spare = store.Settings.Budget.Room - (store.Settings.Budget.Limit / 10);
        if (store.Journal.IsFull || (learn.OptionalBytes > 0 && learn.OptionalBytes > spare))
        {
            return new NoRoom();
        }

        Keep(learn.Ranges, new Copy(Role.Learner, learn.Fill, learn.Generation) { Fill = learn.Fill });
        return new Learning(learn.Ranges.Any(range => store.Replica.Within(range).Any()));
    }

    /// <summary>Turns dormant copies, whose group has gone on without them, into a start for a later fill.</summary>
    public void Retire(KeyRange[] ranges)
    {
        var promised = store.Copies.Within(ranges).Select(piece => piece.Copy.Promised).MaxBy(ballot => ballot.Number);
        Keep(ranges, new Copy(Role.Learner, promised, 0) { Fill = store.Copies.NextBallot() });
    }

    public void Touch(Ballot fill)
    {
        if (fills.TryGetValue(fill, out var known))
        {
            fills[fill] = known with { Used = store.Time.GetTimestamp() };
        }
    }

    /// <summary>Forgets the fills that have been promoted or taken over.</summary>
    public void Prune() => fills.Keys.Where(fill => !Has(fill)).ToList().ForEach(fill => fills.Remove(fill));

    private bool Has(Ballot fill) => fills[fill].Ranges.SelectMany(store.Copies.Map.Pieces).Any(piece => piece.Value?.Fill == fill);

    private KeyRange[] RangesOf(Ballot fill) => store.Copies.Where(fills[fill].Ranges, copy => copy.Fill == fill);

    private void Keep(KeyRange[] ranges, Copy learner)
    {
        store.Copies.Replace(ranges, learner);
        fills[learner.Fill!.Value] = (ranges, store.Time.GetTimestamp());
        if (!isSweeping)
        {
            isSweeping = true;
            store.Spawn(Sweep);
        }
    }

    private async Task Sweep()
    {
        while (fills.Count > 0 && await store.Sleep(LongestIdle / 4))
        {
            foreach (var fill in fills.Keys.Where(fill => store.Time.GetElapsedTime(fills[fill].Used) > LongestIdle).ToList())
            {
                store.Copies.Drop(RangesOf(fill));
                fills.Remove(fill);
            }

            _ = store.Journal.Sync();
        }

        isSweeping = false;
    }
}
