using System.Text;

namespace OrleansOverlay.Interfaces;

/// <summary>A node, and what it says about itself.</summary>
[GenerateSerializer, Immutable, Alias("overlay.PeerInfo")]
public sealed record PeerInfo(string Id, IReadOnlyDictionary<string, string> Metadata)
{
    private static readonly Dictionary<string, string> None = [];

    internal static PeerInfo Of(Identity node) => new(node.Name, node.Profile?.Metadata ?? None);

    /// <summary>Compares the id and the metadata's entries.</summary>
    public bool Equals(PeerInfo? other) => Id == other?.Id && new Profile(Metadata) == new Profile(other.Metadata);

    public override int GetHashCode() => Id.GetHashCode(StringComparison.Ordinal);
}

/// <summary>A node's whole set of neighbours, and how it differs from the last that this watcher was given.</summary>
/// <param name="Added">In the first update, every neighbour. One whose metadata has changed is both removed and added.</param>
public sealed record NeighborUpdate(IReadOnlyList<PeerInfo> Neighbors, IReadOnlyList<PeerInfo> Added, IReadOnlyList<PeerInfo> Removed)
{
    /// <summary>
    /// The number of a step after which the node had these neighbours. Of two updates for one node, the later has the higher number,
    /// unless the overlay was made again in between.
    /// </summary>
    public long Step { get; init; }

    internal static NeighborUpdate Between(IReadOnlyList<PeerInfo> before, IReadOnlyList<PeerInfo> now, long step) =>
        new(now, [.. now.Except(before)], [.. before.Except(now)]) { Step = step };
}

/// <summary>A node's neighbours in order of name, as a step left them.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Neighborhood")]
internal sealed record Neighborhood(long Step, PeerInfo[] Neighbors);

/// <summary>A broadcast as one listener gets it.</summary>
/// <param name="AfterGap">Whether the listener may have missed others before it, because it fell far behind or its node moved.</param>
[GenerateSerializer, Immutable, Alias("overlay.Delivery")]
public sealed record Delivery(string From, byte[] Payload, bool AfterGap = false)
{
    /// <summary>The payload read as UTF-8.</summary>
    public string Text => Encoding.UTF8.GetString(Payload);
}

/// <summary>A listener's place in one node's mailbox.</summary>
[GenerateSerializer, Immutable, Alias("overlay.MailCursor")]
internal readonly record struct MailCursor(long Mailbox, long Next);

/// <param name="Gap">Whether broadcasts may have come between the cursor that was given and these.</param>
[GenerateSerializer, Immutable, Alias("overlay.Mail")]
internal sealed record Mail(Delivery[] Deliveries, MailCursor Cursor, bool Gap);
