using OrleansOverlay.Lab.Simulation;
using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Experiments;

internal static class IntervalExperiments
{
    public static IEnumerable<Experiment> All =>
    [
        new("id-smoothness", "thesis 2.6", "How evenly each way of choosing ids cuts the ring, and what it costs", IdSmoothness.Run),
        new("permutation-routing", "thesis 2.2.4, decentralized notes 8.1", "The busiest node under a bad permutation",
            PermutationRouting.Run),
        new("overlapping-faults", "thesis 2.3.3", "Reads on the overlapping graph among failed and lying nodes", OverlappingFaults.Run),
        new("hot-spot", "thesis 2.4", "The active tree of a popular item, and the load that it takes away", HotSpot.Run),
        new("cuckoo-threshold", "decentralized notes 8.3", "How many rejoining adversaries the cuckoo rule withstands",
            CuckooThreshold.Run),
    ];

    /// <param name="overlay">A kind and its settings, with spaces between.</param>
    public static Simulator Grown(string overlay, int nodes, int seed)
    {
        var words = overlay.Split(' ');
        var simulator = new Simulator(Blueprint.Parse(words[0], words[1..]), seed);
        simulator.GrowTo(nodes);
        return simulator;
    }

    public static string AnyNode(this Simulator simulator) => simulator.Roster.Members[simulator.Random.Next(simulator.Roster.Count)].Name;

    public static Neighborhood<Segment> Here(this Simulator simulator, string name) => ((CellNode<Segment>)simulator[name]).Here!;

    public static Arc[] Segments(this Simulator simulator) =>
        [.. simulator.Roster.Members.Select(node => simulator.Here(node.Name).Cell.Own)];

    /// <summary>A random node leaves or crashes.</summary>
    public static void DropAny(this Simulator simulator) =>
        simulator.Apply(simulator.Random.Next(2) == 0 ? Change.Leave(simulator.AnyNode()) : Change.Crash(simulator.AnyNode()));

    /// <summary>The most messages that any one node is delivered while some work runs.</summary>
    public static int BusiestLoad(this Simulator simulator, Action work)
    {
        var loads = new Dictionary<NodeId, int>();
        simulator.Delivered += Count;
        work();
        simulator.Delivered -= Count;
        return loads.Values.Max();

        void Count(Envelope envelope) => loads[envelope.To] = loads.GetValueOrDefault(envelope.To) + 1;
    }
}
