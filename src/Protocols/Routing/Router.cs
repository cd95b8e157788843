namespace OrleansOverlay.Protocols.Routing;

internal enum Strategy
{
    /// <summary>Moves to the neighbour that is closest to the target.</summary>
    Greedy,

    /// <summary>Finds the closest node within two links, and takes both links (figure 4.1).</summary>
    TwoPhase,

    /// <summary>Takes only the first of the two links, and looks ahead again from there (4.6.1).</summary>
    OnePhase,
}

/// <summary>What a lookup carries from one hop to the next.</summary>
/// <param name="Goal">The neighbour of the recipient that the sender was aiming for, if <paramref name="HasGoal"/>.</param>
/// <param name="Misses">How often such a neighbour turned out not to be there.</param>
[GenerateSerializer, Immutable, Alias("overlay.routing.Plan`1")]
internal sealed record Plan<TPeer>(TPeer? Goal, bool HasGoal, int Misses) : RouteProgress;

/// <summary>
/// Greedy and neighbour-of-neighbour (NoN) routing over any metric: thesis 4.1.3 and 4.6. NoN is greedy routing on the square
/// of the graph, so its first link may lead away from the target. Invariant: between two misses, each goal is closer than the last.
/// </summary>
/// <param name="LooksAheadAfterMiss">What a node does when its link to the goal is gone: another NoN step, or a greedy one (4.6.3).</param>
internal sealed record Router(Strategy Strategy, bool LooksAheadAfterMiss = false)
{
    /// <summary>A wrong list can send a lookup round in a circle, so after this many misses every link must lead closer.</summary>
    public const int MaxMisses = 16;

    public static Router Greedy { get; } = new(Strategy.Greedy);

    public static Router TwoPhase { get; } = new(Strategy.TwoPhase);

    public static Router OnePhase { get; } = new(Strategy.OnePhase);

    public static Setting Setting { get; } = Setting.Choice(
        "routing", "non looks two links ahead: fewer hops, for more messages in each join and departure", "greedy", "non");

    public static Router From(SettingValues settings) => settings[Setting] == "non" ? TwoPhase : Greedy;

    /// <param name="linksOf">A neighbour's links as this node last heard them; null if it has none, or knows them to be stale.</param>
    /// <param name="distance">How far a peer is from the target. Only the order matters.</param>
    /// <returns>Null if nothing in sight is closer than this node.</returns>
    public (TPeer Next, Plan<TPeer> Plan)? Choose<TPeer, TDistance>(
        TPeer self, TPeer[] links, Func<TPeer, TPeer[]?> linksOf, Func<TPeer, TDistance> distance, Plan<TPeer>? plan)
        where TDistance : IComparable<TDistance>
    {
        var misses = plan?.Misses ?? 0;
        var looksAhead = Strategy != Strategy.Greedy;
        if (plan is { HasGoal: true, Goal: var promised })
        {
            if (Array.IndexOf(links, promised) < 0)
            {
                (misses, looksAhead) = (misses + 1, LooksAheadAfterMiss);
            }
            else if (Strategy == Strategy.TwoPhase && misses < MaxMisses)
            {
                return (promised!, new(default, false, misses));
            }
        }

        var here = distance(self);
        var (best, next, goal, hasGoal) = (here, self, default(TPeer), false);
        foreach (var link in links)
        {
            if (distance(link) is var far && far.CompareTo(best) < 0)
            {
                (best, next) = (far, link);
            }
        }

        foreach (var link in looksAhead ? links : [])
        {
            var via = distance(link);
            if (misses >= MaxMisses && via.CompareTo(here) >= 0)
            {
                continue;
            }

            foreach (var beyond in linksOf(link) ?? [])
            {
                // Of two ways to one goal, the closer first link loses less if the second is gone.
                var far = distance(beyond);
                var order = far.CompareTo(best);
                if (order < 0 || (order == 0 && hasGoal && via.CompareTo(distance(next)) < 0))
                {
                    (best, next, goal, hasGoal) = (far, link, beyond, true);
                }
            }
        }

        return best.CompareTo(here) < 0 ? (next, new Plan<TPeer>(goal, hasGoal, misses)) : null;
    }
}
