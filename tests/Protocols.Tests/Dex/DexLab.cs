using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols.Tests.Dex;

/// <summary>Ways to set a simulated DEX overlay up, and to look into it.</summary>
internal static class DexLab
{
    public static Simulator Grown(int nodes, string preset = "scatter", string rebuild = "staggered", int seed = 1)
    {
        var simulator = new Simulator(Blueprint.Parse("dex", $"preset={preset}", $"rebuild={rebuild}"), seed);
        simulator.GrowTo(nodes);
        simulator.Rest();
        return simulator;
    }

    public static Ledger Ledger(this Simulator simulator) => (Ledger)Assert.Single(simulator.View().Coordinators).State;

    public static Stage Stage(this Simulator simulator) => simulator.Ledger().Stage;

    public static IEnumerable<DexState> States(this Simulator simulator) => simulator.View().Nodes.Select(node => (DexState)node.State);

    public static string OwnerOf(this Simulator simulator, Vertex vertex) =>
        simulator.View().Nodes.Single(node => ((DexState)node.State).Table.Find(vertex) >= 0).Name;

    public static string AnyNode(this Simulator simulator) => simulator.Roster.Members[simulator.Random.Next(simulator.Roster.Count)].Name;

    public static Position AnyKey(this Simulator simulator) => Position.Hashed($"key {simulator.Random.Next()}");

    public static void JoinOne(this Simulator simulator) => simulator.GrowTo(simulator.Roster.Count + 1);

    public static void CrashOne(this Simulator simulator) => simulator.Apply(Change.Crash(simulator.AnyNode()));

    public static HashSet<NodeId> Sample(this Simulator simulator, int count)
    {
        var ids = simulator.Roster.Members.Select(node => node.Id).ToArray();
        simulator.Random.Shuffle(ids);
        return [.. ids[..count]];
    }

    public static void Crash(this Simulator simulator, IEnumerable<NodeId> victims) =>
        simulator.Apply([.. simulator.Roster.Members.IntersectBy(victims, node => node.Id).Select(node => Change.Crash(node.Name))]);

    public static void AssertHealed(this Simulator simulator)
    {
        Assert.Empty(simulator.Check());
        Assert.Equal(0, simulator.Censuses);
    }

    /// <summary>Grows or shrinks, a node at a time, until a rebuild has begun.</summary>
    public static void StartRebuild(this Simulator simulator, bool inflation)
    {
        while (!simulator.Sequencer.HasUnfinishedWork)
        {
            simulator.Churn(inflation);
        }
    }

    public static void Churn(this Simulator simulator, bool join)
    {
        if (join)
        {
            simulator.JoinOne();
        }
        else
        {
            simulator.CrashOne();
        }
    }

    /// <summary>The steps that an action took, and every message delivered in them.</summary>
    public static (List<StepReport> Steps, List<Envelope> Mail) Watch(this Simulator simulator, Action action)
    {
        var (steps, mail) = (new List<StepReport>(), new List<Envelope>());
        simulator.Sequencer.StepEnded += steps.Add;
        simulator.Delivered += mail.Add;
        action();
        simulator.Sequencer.StepEnded -= steps.Add;
        simulator.Delivered -= mail.Add;
        return (steps, mail);
    }
}
