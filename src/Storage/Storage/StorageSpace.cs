namespace OrleansOverlay.Grains;

/// <summary>
/// A named space of keys that grain storage or the reminders need, and that the silos set up for them.
/// </summary>
/// <param name="IsOrdered">Whether a scan must be able to read a range of keys without looking at the others.</param>
internal sealed record StorageSpace(string Name, int Copies, bool IsOrdered);

/// <summary>
/// Waits until a <see cref="StorageSpace"/> has been set up. Its keys are all that their users know of it.
/// </summary>
internal delegate ValueTask<StoreClient> OpenKeys(CancellationToken cancellation);
