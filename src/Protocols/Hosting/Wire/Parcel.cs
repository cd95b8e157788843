namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Messages on their way from one host to another. A parcel with none reports back to its run's root.</summary>
/// <param name="Debt">The parcel's share in its run; see <see cref="MessagePump"/>.</param>
/// <param name="Tally">What the run has cost on the way here, and not yet reported.</param>
/// <param name="Fault">Why the run cannot end well.</param>
[GenerateSerializer, Immutable, Alias("overlay.Parcel")]
internal sealed record Parcel(Epoch Epoch, RunId Run, ulong Debt, Envelope[] Envelopes, Tally? Tally = null, string? Fault = null)
{
    /// <summary>Whether the fault lies in an actor or its state, so that trying the step again would meet it again.</summary>
    [Id(0)]
    internal bool IsViolation { get; init; }
}

/// <summary>Names some messages and all that they cause: one phase of a step, or of a query.</summary>
[GenerateSerializer, Immutable, Alias("overlay.RunId")]
internal readonly record struct RunId(HostId Root, long Number, bool IsStep);

/// <summary>A run's traffic, and the hosts where it changed a node. Whoever sends a tally on lets go of it.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Tally")]
internal sealed record Tally(Traffic Traffic, List<HostId> Changed)
{
    public static Tally Empty() => new(new Traffic(), []);

    public void Add(Tally other)
    {
        Traffic.Add(other.Traffic);
        other.Changed.ForEach(NoteChange);
    }

    public void NoteChange(HostId host)
    {
        if (!Changed.Contains(host))
        {
            Changed.Add(host);
        }
    }
}
