namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>Consistent hashing: a random point. Segments run from about 1/n² to (log n)/n (Wieder, lemma 2.6.1).</summary>
internal sealed class SingleChoice : IdScheme
{
    public override async Coroutine Admit(RingEditor ring, NodeId contact)
    {
        var point = ring.Random.NextPoint();
        await ring.Insert(ring.Self, await ring.Find(contact, point), point);
    }
}

/// <summary>The middle of the segment that holds a random point. None is much below 1/(n log n) (lemma 2.6.2).</summary>
internal class ImprovedChoice : IdScheme
{
    public override async Coroutine Admit(RingEditor ring, NodeId contact)
    {
        var owner = await ring.Find(contact, ring.Random.NextPoint());
        await ring.Insert(ring.Self, owner, owner.Cell.Own.Middle);
    }
}

/// <summary>The middle of the longest of t log n random segments. After joins alone, none is below 1/(4n) (lemma 2.6.3).</summary>
internal sealed class MultipleChoice : IdScheme
{
    private const int T = 2;

    public override async Coroutine Admit(RingEditor ring, NodeId contact)
    {
        // The contact's segment may be twice the mean, which would make log n one too small.
        var logN = (await ring.Ask(contact)).Cell.Own.Level + 1;
        var owners = await Coroutine.All(Enumerable.Range(0, T * logN).Select(_ => ring.Find(contact, ring.Random.NextPoint())));
        var longest = owners.MaxBy(owner => owner.Cell.Own.Span)!;
        await ring.Insert(ring.Self, longest, longest.Cell.Own.Middle);
    }
}
