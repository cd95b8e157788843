namespace OrleansOverlay.Protocols.Cells.Interval;

/// <summary>Runs a query as it is, and has each node that handles one of its messages report so.</summary>
[GenerateSerializer, Immutable, Alias("overlay.interval.Metered")]
internal sealed record Metered(Query Query) : Query
{
    public override bool ChangesState => Query.ChangesState;

    public override void Visit(Node node, NodeId from, IContext context)
    {
        var meter = new Meter(context);
        Query.Visit(node, from, meter);
        context.Report(new MessageHandled(node.Name, meter.HasAnswered));
    }

    private sealed class Meter(IContext context) : IContext
    {
        public bool HasAnswered { get; private set; }

        public Random Random => context.Random;

        public NodeId Supervisor => context.Supervisor;

        public void Send(NodeId to, Message message) => context.Send(to, new Metered((Query)message));

        public void WhenQuiet(int phase, Message message) => context.WhenQuiet(phase, new Metered((Query)message));

        public void Report(Outcome outcome)
        {
            HasAnswered = true;
            context.Report(outcome);
        }
    }
}

[GenerateSerializer, Immutable, Alias("overlay.interval.MessageHandled")]
internal sealed record MessageHandled(string Node, bool Answered) : Outcome;

/// <summary>What some <see cref="Metered"/> reads cost the nodes.</summary>
/// <param name="MostHandled">The most reads in which one node took any part, if only to pass it on or to fill a cache.</param>
/// <param name="MostAnswered">The most reads that one node answered.</param>
/// <param name="Answerers">How many nodes answered any.</param>
internal sealed record NodeLoads(int MostHandled, int MostAnswered, int Answerers)
{
    public static NodeLoads Of(IEnumerable<Traffic> reads)
    {
        var parts = reads.SelectMany(read => read.Outcomes.OfType<MessageHandled>().GroupBy(handled => handled.Node)).ToList();
        var answers = parts.Where(part => part.Any(handled => handled.Answered)).CountBy(part => part.Key).ToList();
        return new(Most(parts.CountBy(part => part.Key)), Most(answers), answers.Count);

        static int Most(IEnumerable<KeyValuePair<string, int>> counts) => counts.Select(count => count.Value).DefaultIfEmpty().Max();
    }
}
