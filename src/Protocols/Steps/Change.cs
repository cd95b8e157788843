namespace OrleansOverlay.Protocols;

public enum ChangeKind
{
    Crash,
    Leave,
    Join,
}

/// <summary>One node's join, leave or crash.</summary>
/// <param name="Via">A joiner's contact; a random member if null.</param>
/// <param name="Host">Where a joiner runs; the host with the fewest nodes if null.</param>
[GenerateSerializer, Immutable]
public sealed record Change(ChangeKind Kind, string Node, string? Via = null, HostId? Host = null, Profile? Profile = null)
{
    public static Change Join(string node, string? via = null) => new(ChangeKind.Join, node, via);

    public static Change Leave(string node) => new(ChangeKind.Leave, node);

    public static Change Crash(string node) => new(ChangeKind.Crash, node);
}
