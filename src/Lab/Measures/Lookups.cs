using OrleansOverlay.Lab.Simulation;

namespace OrleansOverlay.Lab.Measures;

/// <summary>Lookups of random keys from random nodes, each checked to end at the node that serves the key.</summary>
/// <param name="Failures">The first few that got stuck or ended elsewhere.</param>
internal sealed record Lookups(Summary Hops, IReadOnlyList<string> Failures)
{
    /// <summary>Sends this many lookups along a simulated overlay's links. They do not change the rest of the run.</summary>
    /// <exception cref="OperationCanceledException">It was cancelled.</exception>
    public static Lookups Run(Simulator simulator, int count, CancellationToken cancellation = default)
    {
        var (hops, failures, members) = (new List<int>(), new List<string>(), simulator.Roster.Members);
        var random = simulator.StreamForMeasure();
        for (var lookup = 0; lookup < count && members.Count > 0 && failures.Count < Invariants.MaxViolations; lookup++)
        {
            cancellation.ThrowIfCancellationRequested();

            // A key that starts with a node's name spreads over an ordered key space as well as a hashed one.
            var (from, key) = (AnyNode(), $"{AnyNode()}/{random.Next()}");
            var target = simulator.Protocol.Locate(key);
            var arrived = simulator.Route(from, target, random);
            if (arrived is not null && simulator[arrived.Owner.Name].State.Ranges().Any(range => range.Contains(target)))
            {
                hops.Add(arrived.Trail.Hops);
            }
            else
            {
                var end = arrived is null ? "got stuck" : $"ended at {arrived.Owner.Name}, which does not serve it";
                failures.Add($"the lookup of '{key}' from {from} {end}");
            }
        }

        return new Lookups(Summary.Of(hops), failures);

        string AnyNode() => members[random.Next(members.Count)].Name;
    }

    /// <summary>For an experiment, whose figures would be flattered by leaving out the lookups that failed.</summary>
    internal static Summary HopsOf(Simulator simulator, int count)
    {
        var lookups = Run(simulator, count);
        return lookups.Failures.Count == 0
            ? lookups.Hops
            : throw new InvalidOperationException($"{simulator.Blueprint.Kind}: {lookups.Failures[0]}");
    }
}
