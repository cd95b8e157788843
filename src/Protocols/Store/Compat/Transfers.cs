using System.ComponentModel;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>The writes that an owner sends to all of its copies at once. An empty round only renews its lease.</summary>
/// <param name="Number">Rises by one; a round starts when every copy has the one before.</param>
/// <param name="Revived">Lost ranges that start again, empty.</param>
[GenerateSerializer, Immutable, Alias("overlay.Round"), EditorBrowsable(EditorBrowsableState.Never)]
public sealed record Round(Epoch Epoch, HostId Owner, long Number, Mutation[] Mutations, KeyRange[]? Revived);

/// <summary>All that a copy holds in some ranges.</summary>
/// <param name="Version">The highest that the sender has seen, so that a deleted key's versions are not used again.</param>
[GenerateSerializer, Immutable, Alias("overlay.Shipment"), EditorBrowsable(EditorBrowsableState.Never)]
public sealed record Shipment(Epoch Epoch, KeyRange[] Ranges, Entry[] Entries, Receipt[] Receipts, long Version)
{
    [Id(0)]
    internal TunnelParcel? Parcel { get; init; }

    /// <summary>Whether it starts a new overlay's keys.</summary>
    [Id(1)]
    internal bool Founds { get; init; }
}

/// <summary>A <see cref="Shipment"/> with a digest in place of each range's entries.</summary>
[GenerateSerializer, Immutable, Alias("overlay.Summary"), EditorBrowsable(EditorBrowsableState.Never)]
public sealed record Summary(Epoch Epoch, KeyRange[] Ranges, ulong[] Digests, Receipt[] Receipts, long Version);

/// <summary>A host's report to a census.</summary>
/// <param name="Held">Where it has every acknowledged write.</param>
/// <param name="IsBlank">Whether it has never been given a part in this overlay.</param>
/// <param name="LeaseLeft">How long a host outside the new layout may still read under this host's grant.</param>
[GenerateSerializer, Immutable, Alias("overlay.Holdings"), EditorBrowsable(EditorBrowsableState.Never)]
public sealed record Holdings(KeyRange[] Held, bool IsBlank, long Version, TimeSpan LeaseLeft);
