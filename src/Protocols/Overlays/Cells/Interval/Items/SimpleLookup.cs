namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>
/// The simple lookup under failures (Wieder 2.3.3). Each point of the trail is passed through one random node that covers it, and
/// through another if that one stays silent. At the item's point it goes from holder to holder until it has enough shares.
/// </summary>
/// <param name="Spent">The nodes that did not answer, and the holders that it has seen.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.SimpleLookup")]
internal sealed record SimpleLookup(string Key, ulong[] Trail, int Depth, Share[] Found, NodeId[] Spent, int Hops) : ItemQuery
{
    public static SimpleLookup Along(string key, ulong[] trail) => new(key, trail, trail.Length - 1, [], [], 0);

    internal override void Act(Visit visit)
    {
        var depth = Depth;
        while (depth > 0 && visit.Here.Cell.Cover.Contains(Trail[depth]))
        {
            depth--;
        }

        var lookup = this with { Depth = depth };
        if (depth == 0 && visit.Here.Cell.Cover.Contains(Trail[0]))
        {
            lookup = lookup with { Found = visit.ShareOf(Key) is { } share ? [.. Found, share] : Found, Spent = [.. Spent, visit.Here.Id] };
        }

        if (Share.Restore(lookup.Found) is { } item)
        {
            visit.Report(new ItemRead(item.Value, item.Version, Hops));
        }
        else
        {
            lookup.PassOn(visit);
        }
    }

    public void PassOn(Visit visit)
    {
        var untried = visit.Here.Covering(Trail[Depth]).FindAll(node => !Spent.Contains(node));
        if (untried.Count == 0)
        {
            visit.Report(Depth == 0 && Found.Length == 0 && Spent.Contains(visit.Here.Id)
                ? new ItemRead(null, 0, Hops)
                : ItemRefused.TooFewAnswer);
            return;
        }

        var (next, ticket) = (untried[visit.Random.Next(untried.Count)], visit.Random.NextInt64());
        visit.Node.Unacknowledged.Add(ticket);
        visit.Send(next, new CarryLookup(ticket, this with { Hops = Hops + 1 }));
        visit.Context.WhenQuiet(0, new RetryLookup(ticket, this with { Spent = [.. Spent, next] }));
    }
}

[GenerateSerializer, Immutable, Alias("overlay.interval.CarryLookup")]
internal sealed record CarryLookup(long Ticket, SimpleLookup Lookup) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        visit.Send(visit.From, new AcknowledgeLookup(Ticket));
        Lookup.Act(visit);
    }
}

[GenerateSerializer, Immutable, Alias("overlay.interval.AcknowledgeLookup")]
internal sealed record AcknowledgeLookup(long Ticket) : ItemQuery
{
    internal override void Act(Visit visit) => visit.Node.Unacknowledged.Remove(Ticket);
}

/// <summary>The time-out of one hop.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.RetryLookup")]
internal sealed record RetryLookup(long Ticket, SimpleLookup Lookup) : ItemQuery
{
    internal override void Act(Visit visit)
    {
        if (visit.Node.Unacknowledged.Remove(Ticket))
        {
            Lookup.PassOn(visit);
        }
    }
}
