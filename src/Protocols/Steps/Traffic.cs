namespace OrleansOverlay.Protocols;

/// <summary>What a run of messages cost, and what it left for whoever started it.</summary>
[GenerateSerializer]
public sealed class Traffic
{
    [Id(0)]
    public long Messages { get; private set; }

    [Id(1)]
    public int Rounds { get; private set; }

    [Id(2)]
    public List<Outcome> Outcomes { get; } = [];

    [Id(3)]
    public List<Alarm> Alarms { get; } = [];

    public void CountDelivery(in Envelope envelope)
    {
        Messages++;
        Rounds = Math.Max(Rounds, envelope.Round);
    }

    /// <summary>Adds traffic that ran at the same time.</summary>
    public void Add(Traffic other)
    {
        Messages += other.Messages;
        Rounds = Math.Max(Rounds, other.Rounds);
        Outcomes.AddRange(other.Outcomes);
        Alarms.AddRange(other.Alarms);
    }
}

/// <summary>A message that waits for quiet; see <see cref="IContext.WhenQuiet"/>.</summary>
[GenerateSerializer, Immutable]
public readonly record struct Alarm(int Phase, NodeId Actor, Message Message);
