using System.Diagnostics;

namespace OrleansOverlay.Lab.Simulation;

/// <summary>One overlay, run message by message in this process. The seed fixes every random choice and the order of delivery.</summary>
public sealed class Simulator
{
    private readonly SimulatedNetwork network;
    private int lastGrown;

    /// <summary>Starts with no nodes.</summary>
    /// <exception cref="OverlayException">This process has not registered the kind.</exception>
    public Simulator(Blueprint blueprint, int seed)
        : this(blueprint, blueprint.CreateProtocol(), seed)
    {
    }

    /// <summary>Runs a protocol that no setting gives, such as one with a user's own graph family.</summary>
    public Simulator(Blueprint blueprint, Protocol protocol, int seed)
    {
        (Blueprint, Protocol, Random) = (blueprint, protocol, new Random(seed));
        Seed = seed;
        network = new SimulatedNetwork(protocol, Random);
        Sequencer = new Sequencer(protocol, network, Random);
        Sequencer.StepEnded += step => Censuses += step.Census is null ? 0 : 1;
    }

    /// <summary>Raised after each step, with what it cost.</summary>
    public event Action<StepReport>? StepEnded
    {
        add => Sequencer.StepEnded += value;
        remove => Sequencer.StepEnded -= value;
    }

    /// <summary>Raised for each message, just after its recipient has handled it.</summary>
    internal event Action<Envelope>? Delivered
    {
        add => network.Delivered += value;
        remove => network.Delivered -= value;
    }

    /// <summary>Raised as a step ends, for each node that came or went in it, or whose links may have changed.</summary>
    internal event Action<NodeId, Node?>? Touched
    {
        add => network.Touched += value;
        remove => network.Touched -= value;
    }

    /// <summary>The kind and its settings, as a snapshot names them.</summary>
    public Blueprint Blueprint { get; }

    /// <summary>What makes and checks the nodes.</summary>
    public Protocol Protocol { get; }

    /// <summary>The randomness of the steps. Drawing from it changes all that follows, so no measure does.</summary>
    public Random Random { get; }

    internal int Seed { get; }

    /// <summary>What runs the steps. Its events tell what each one cost.</summary>
    internal Sequencer Sequencer { get; }

    /// <summary>The members, by name and by address.</summary>
    internal Roster Roster => Sequencer.Roster;

    /// <summary>The nodes, in no particular order.</summary>
    public IReadOnlyList<Identity> Nodes => Roster.Members;

    /// <summary>How many steps have needed the last resort.</summary>
    public int Censuses { get; private set; }

    /// <summary>A member's actor.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.NotFound"/> if there is no such node.</exception>
    public Node this[string name] => network[Roster[name].Id]!;

    /// <summary>Applies joins, leaves and crashes as one batch, and returns when they are repaired.</summary>
    /// <exception cref="OverlayException">Some change is impossible, so none was applied.</exception>
    public void Apply(params IReadOnlyList<Change> batch) => Now(Sequencer.Apply(batch));

    /// <summary>Joins nodes named n1, n2, … one at a time, through random contacts, until there are this many.</summary>
    public void GrowTo(int nodes)
    {
        while (Roster.Count < nodes)
        {
            var name = $"n{++lastGrown}";
            if (Roster.Find(name) is null)
            {
                Apply(Change.Join(name));
            }
        }
    }

    /// <summary>Runs one step with no churn, in which a rebuild goes on or every node does its periodic work.</summary>
    public void Tick() => Now(Sequencer.Tick());

    /// <summary>Ticks until no rebuild is under way.</summary>
    public void Rest()
    {
        while (Sequencer.HasUnfinishedWork)
        {
            Tick();
        }
    }

    /// <summary>Loses nodes as a silo's death does, with no notice to their neighbours, and repairs by census.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.NotFound"/> if a node is not a member.</exception>
    public void Lose(params IEnumerable<string> names)
    {
        Now(network.Remove([.. names.Select(name => Roster[name].Id)]));
        Now(Sequencer.Census("nodes were lost without notice"));
    }

    /// <summary>Creates nodes again from their states, as undoing a step does, so that they lose whatever else they held.</summary>
    internal void Recreate(IEnumerable<string> names) => names.Select(name => this[name]).ToList().ForEach(network.Recreate);

    /// <summary>Hands a node a message from outside, and runs all that follows.</summary>
    /// <exception cref="OverlayException"><see cref="Refusal.NotFound"/> if there is no such node.</exception>
    public Traffic Send(string to, Message message) => Now(network.RunToEnd([new Envelope(NodeId.None, Roster[to].Id, message)]));

    /// <summary>Sends a lookup from a node, along the links.</summary>
    /// <returns>Null if the lookup got stuck.</returns>
    /// <exception cref="OverlayException"><see cref="Refusal.NotFound"/> if there is no such node.</exception>
    public Arrived? Route(string from, Position target) => Send(from, new Lookup(target)).Outcomes.OfType<Arrived>().FirstOrDefault();

    /// <summary>Sends a lookup whose random choices come from another stream than the run's.</summary>
    internal Arrived? Route(string from, Position target, Random random)
    {
        Envelope[] lookup = [new Envelope(NodeId.None, Roster[from].Id, new Lookup(target))];
        var traffic = Now(Phases.RunToEnd(lookup, envelopes => network.Run(envelopes, random)));
        return traffic.Outcomes.OfType<Arrived>().FirstOrDefault();
    }

    /// <summary>A stream that only the seed and the step decide, so a measure depends on no earlier one.</summary>
    internal Random StreamForMeasure()
    {
        // Streams from neighbouring seeds are correlated, so the two numbers are mixed, by Fibonacci hashing.
        var both = ((ulong)Sequencer.Steps << 32) | (uint)Seed;
        return new Random((int)(unchecked((both + 1) * 0x9E3779B97F4A7C15) >> 33));
    }

    /// <summary>Every actor's state, as it is now.</summary>
    public OverlayView View() => Now(network.View());

    /// <summary>Returns a line for each of the first broken invariants; none if the overlay is sound.</summary>
    public IReadOnlyList<string> Check() => Invariants.Check(Protocol, View());

    // The sequencer is written for a cluster, but nothing in the simulated network ever waits.
    private static void Now(ValueTask work)
    {
        Debug.Assert(work.IsCompleted);
        work.GetAwaiter().GetResult();
    }

    private static T Now<T>(ValueTask<T> work)
    {
        Debug.Assert(work.IsCompleted);
        return work.GetAwaiter().GetResult();
    }
}
