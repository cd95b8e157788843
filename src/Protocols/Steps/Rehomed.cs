namespace OrleansOverlay.Protocols;

/// <summary>How many vertices of departed nodes one actor has given new owners. A step's total is the sum of its reports.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Rehomed")]
internal sealed record Rehomed(int Count) : Outcome;
