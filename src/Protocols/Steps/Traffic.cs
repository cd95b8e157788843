namespace OrleansOverlay.Protocols;

/// <summary>What a run of messages cost, and what it left for whoever started it.</summary>
[GenerateSerializer, Alias("overlay.Traffic")]
public sealed class Traffic
{
    /// <summary>How many were delivered.</summary>
    [Id(0)]
    public long Messages { get; private set; }

    /// <summary>The length of the longest chain, in which each message caused the next.</summary>
    [Id(1)]
    public int Rounds { get; private set; }

    /// <summary>What the actors reported, such as a lookup's <see cref="Arrived"/>.</summary>
    [Id(2)]
    public List<Outcome> Outcomes { get; } = [];

    [Id(3)]
    internal List<Alarm> Alarms { get; } = [];

    internal void CountDelivery(in Envelope envelope)
    {
        Messages++;
        Rounds = Math.Max(Rounds, envelope.Round);
    }

    /// <summary>Adds traffic that ran at the same time.</summary>
    internal void Add(Traffic other)
    {
        Messages += other.Messages;
        Rounds = Math.Max(Rounds, other.Rounds);
        Outcomes.AddRange(other.Outcomes);
        Alarms.AddRange(other.Alarms);
    }
}

/// <summary>A message that waits for quiet; see <see cref="IContext.WhenQuiet"/>.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Alarm")]
internal readonly record struct Alarm(int Phase, NodeId Actor, Message Message);
