namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// A span of time with one sequencer and one set of hosts. Every call carries one, and a host turns away all but its own.
/// </summary>
/// <param name="Membership">The version of the membership view that it began in.</param>
/// <param name="Census">Its number, which is higher than any that a live host has seen.</param>
[GenerateSerializer, Immutable, Alias("overlay.Epoch")]
internal readonly record struct Epoch(long Membership, int Census)
{
    public bool IsAfter(Epoch other) => Membership != other.Membership ? Membership > other.Membership : Census > other.Census;

    public override string ToString() => $"{Membership}.{Census}";
}

/// <param name="Machine">Copies go to different machines where there are enough.</param>
/// <param name="Draining">A host that is about to stop. It still reports, but is given no nodes and no copies.</param>
[GenerateSerializer, Immutable, Alias("overlay.HostInfo")]
internal sealed record HostInfo(HostId Id, string Name, string Machine, bool Draining = false);

/// <summary>The live hosts of one epoch, in the same order for everyone.</summary>
/// <param name="Sequencer">The host that runs this epoch's steps.</param>
[GenerateSerializer, Immutable, Alias("overlay.Layout")]
internal sealed record Layout(Epoch Epoch, IReadOnlyList<HostInfo> Hosts, HostId Sequencer)
{
    [Id(0)]
    internal SlotTable Slots { get; init; } = SlotTable.None;

    /// <summary>The hosts that are not draining, from the sequencer's on and round again.</summary>
    internal IEnumerable<HostInfo> Staying() =>
        Hosts.SkipWhile(host => host.Id != Sequencer).Concat(Hosts.TakeWhile(host => host.Id != Sequencer)).Where(host => !host.Draining);
}
