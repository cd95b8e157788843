namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>Phase I of the two-phase lookup: the source and the target have taken the same random edges.</summary>
/// <param name="Trail">The target, and each point that those edges took it to.</param>
[GenerateSerializer, Immutable, Alias("overlay.interval.Ascent")]
internal sealed record Ascent(ulong Source, ulong[] Trail) : RouteProgress;

/// <summary>The way back along a trail, from <paramref name="Depth"/> to the target at depth 0.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.Descent")]
internal sealed record Descent(ulong[] Trail, int Depth) : RouteProgress;

/// <summary>
/// The lookups of the Distance Halving graph (Wieder 2.2.3). Both end by following a trail of edges backwards to the target.
/// The short lookup picks a trail that ends in the first node's own segment. The two-phase lookup picks a random one, which spreads
/// the load of any permutation (2.2.4). Where several nodes cover a point, a random one carries the lookup (2.3.3).
/// </summary>
internal sealed record HalvingRouter(uint Delta, bool TwoPhase)
{
    /// <summary>By this depth any two points have become one, or lie side by side.</summary>
    public const int MaxDepth = 66;

    public Hop? Route(Neighborhood<Segment> here, ulong target, RouteProgress? progress, Random random)
    {
        if (here.Cell.Own.Contains(target))
        {
            return new Hop(here.Id);
        }

        if (progress is Descent descent)
        {
            return Descend(here, descent, random);
        }

        var hop = TwoPhase ? Ascend(here, target, progress as Ascent, random) : new Hop(here.Id, ShortTrail(here.Cell.Cover, target));
        return hop is { Progress: Descent down } ? Descend(here, down, random) : hop;
    }

    /// <summary>Where the edge with this digit leads: (point + digit)/Δ, rounded down.</summary>
    public ulong Child(ulong point, uint digit) => (ulong)(new UInt128(digit, point) / Delta);

    /// <summary>The shortest trail from the target into an arc that spells the first digits of the arc's middle.</summary>
    public Descent ShortTrail(Arc from, ulong target)
    {
        Span<uint> digits = stackalloc uint[MaxDepth];
        var middle = (2 * (UInt128)from.Start) + from.Span + 1;
        var reachable = from;
        for (var depth = 0; ; depth++, reachable = reachable.Times(Delta))
        {
            // No trail of this depth ends in the arc unless the arc's backward edges reach the target.
            if (reachable.Contains(target) && Spell(digits[..depth], target) is var trail
                && (from.Contains(trail[depth]) || depth == MaxDepth))
            {
                return new Descent(trail, depth);
            }

            middle = (middle & ((UInt128.One << 65) - 1)) * Delta;
            digits[depth] = (uint)(middle >> 65);
        }
    }

    /// <summary>The next hop of phase I. Once this node or a neighbour covers the trail's end, it gives the descent instead.</summary>
    /// <param name="toOwnScale">Whether also to go on until that end is within one of this node's segments of the source.</param>
    public Hop? Ascend(Neighborhood<Segment> here, ulong target, Ascent? ascent, Random random, bool toOwnScale = false)
    {
        var (source, trail) = ascent ?? new Ascent(here.Cell.Own.Start, [target]);
        while (here.Covering(trail[^1]).Count == 0 || (toOwnScale && !IsNear(source, trail[^1])))
        {
            var digit = (uint)random.Next((int)Delta);
            (source, trail) = (Child(source, digit), [.. trail, Child(trail[^1], digit)]);
            if (trail.Length > MaxDepth || !here.Cell.Cover.Contains(source))
            {
                return trail.Length > MaxDepth ? null : Pass(here, source, new Ascent(source, trail), random);
            }
        }

        return new Hop(here.Id, new Descent(trail, trail.Length - 1));

        bool IsNear(ulong one, ulong other) => Math.Min(one - other, other - one) <= Math.Max(1, here.Cell.Own.Span);
    }

    private static Hop? Descend(Neighborhood<Segment> here, Descent descent, Random random)
    {
        var (trail, depth) = descent;
        while (depth > 0 && here.Cell.Cover.Contains(trail[depth]))
        {
            depth--;
        }

        var onward = new Descent(trail, depth);
        return depth == 0 && here.Owner(trail[0]) is { } owner ? new Hop(owner.Id, onward) : Pass(here, trail[depth], onward, random);
    }

    private static Hop? Pass(Neighborhood<Segment> here, ulong point, RouteProgress progress, Random random)
    {
        // A hop to this node would end the lookup here, which half a repair could otherwise bring about.
        var covering = here.Covering(point);
        covering.Remove(here.Id);
        return covering.Count == 0 ? null : new Hop(covering[covering.Count == 1 ? 0 : random.Next(covering.Count)], progress);
    }

    private ulong[] Spell(ReadOnlySpan<uint> digits, ulong target)
    {
        var trail = new ulong[digits.Length + 1];
        trail[0] = target;
        for (var depth = 1; depth < trail.Length; depth++)
        {
            trail[depth] = Child(trail[depth - 1], digits[^depth]);
        }

        return trail;
    }
}
