namespace OrleansOverlay.Protocols;

/// <summary>One life of a silo, or the whole of the simulator.</summary>
[GenerateSerializer, Immutable, Alias("overlay.HostId")]
public readonly record struct HostId(uint Value)
{
    /// <inheritdoc/>
    public override string ToString() => $"{Value:x8}";
}
