using System.ComponentModel;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// One host's share of an overlay's keys. A call arrives at most once, in any order, and may throw or hang.
/// A call that names an epoch is refused in any other.
/// </summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public interface IStoreHost : IKeyServer
{
    /// <summary>Applies an owner's writes to this copy and grants the owner a lease.</summary>
    /// <returns>The room left in this host's memory budget.</returns>
    Task<long> Replicate(Round round);

    /// <summary>Replaces ranges of this copy with the sender's.</summary>
    Task Install(Shipment shipment);

    /// <returns>The ranges in which this copy differs from the sender's. It now holds the others.</returns>
    Task<KeyRange[]> Compare(Summary summary);

    /// <summary>Starts a census: stops serving, turns away older epochs, and reports.</summary>
    Task<Holdings> Adopt(Layout layout);

    /// <summary>Makes another host's copy of the first part of these ranges equal to this one.</summary>
    /// <returns>Where to go on, or null at the end.</returns>
    Task<Position?> CopyTo(Epoch epoch, HostId target, KeyRange[] ranges);

    /// <summary>Takes a census's owners, and drops the copies that belong elsewhere.</summary>
    /// <param name="version">No later write gets a version as low.</param>
    Task Settle(Epoch epoch, OwnerPage owners, long version);

    /// <summary>Ends a census, or notes that the overlay has lost its last node or gained its first.</summary>
    Task Open(Epoch epoch, bool hasNodes);

    /// <summary>Gives the first part of these ranges to another owner.</summary>
    /// <returns>Where to go on, or null at the end.</returns>
    Task<Position?> HandOver(Epoch epoch, HostId target, KeyRange[] ranges);

    /// <summary>Notes new owners. The host drops what it no longer copies, and serves what it now owns.</summary>
    Task Assign(Epoch epoch, Ownership[] changes);
}
