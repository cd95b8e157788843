using System.Text;

namespace OrleansOverlay.Protocols;

/// <summary>What a process says about itself when it joins. No protocol looks at it.</summary>
/// <param name="Metadata">Shown to its neighbours, such as its address.</param>
/// <param name="Lease">The node is crashed when it has not been renewed for this long. Null for never.</param>
[GenerateSerializer, Immutable, Alias("overlay.Profile")]
public sealed record Profile(IReadOnlyDictionary<string, string> Metadata, TimeSpan? Lease = null)
{
    /// <summary>For all names and texts together, as UTF-8.</summary>
    public const int MaxMetadataBytes = 1024;

    /// <summary>One second.</summary>
    public static readonly TimeSpan ShortestLease = TimeSpan.FromSeconds(1);
    /// <summary>One day.</summary>
    public static readonly TimeSpan LongestLease = TimeSpan.FromDays(1);

    internal static Profile Empty { get; } = new(new Dictionary<string, string>());

    /// <summary>Null for a node that no process owns.</summary>
    [Id(0)]
    internal Ticket? Ticket { get; init; }

    /// <summary>Refuses a profile that is past the limits.</summary>
    /// <returns>Null if there is nothing to say.</returns>
    /// <exception cref="OverlayException">
    /// <see cref="Refusal.BadInput"/> for an entry without a name or a lease out of range; <see cref="Refusal.TooLarge"/> for too much
    /// metadata.
    /// </exception>
    public static Profile? Of(IEnumerable<KeyValuePair<string, string>>? metadata, TimeSpan? lease)
    {
        var entries = new Dictionary<string, string>();
        var bytes = 0L;
        foreach (var (key, value) in metadata ?? [])
        {
            entries[key] = key.Length > 0 && value is not null
                ? value
                : throw OverlayException.BadInput("each entry of metadata needs a name and a text");
            if ((bytes += Encoding.UTF8.GetByteCount(key) + Encoding.UTF8.GetByteCount(value)) > MaxMetadataBytes)
            {
                throw new OverlayException(
                    Refusal.TooLarge, $"a node's metadata may have {MaxMetadataBytes:#,0} bytes; keep the rest under a key");
            }
        }

        if (lease < ShortestLease || lease > LongestLease)
        {
            throw OverlayException.BadInput($"a lease runs from {ShortestLease.TotalSeconds} to {LongestLease.TotalSeconds:#,0} seconds");
        }

        return entries.Count == 0 && lease is null ? null : new Profile(entries, lease);
    }

    // Identities are compared after they have crossed silos, so the entries count and not the dictionary's instance.
    /// <summary>Compares the owner, the lease and the metadata's entries.</summary>
    public bool Equals(Profile? other) => other is not null && Lease == other.Lease && Ticket == other.Ticket
        && Metadata.Count == other.Metadata.Count
        && Metadata.All(entry => other.Metadata.GetValueOrDefault(entry.Key) == entry.Value);

    public override int GetHashCode() => Metadata.Count;
}
