namespace OrleansOverlay.Protocols.Store;

/// <summary>The tables that release 0.2 has left in a silo's data folder.</summary>
internal interface IOldFolder
{
    OldOverlay[] Overlays { get; }

    /// <summary>
    /// The next few keys of an overlay, in the folder's own order; none at the end. Some may be of no copy.
    /// </summary>
    /// <param name="after">Null to begin.</param>
    Entry[] Read(long overlay, Position? after);

    /// <summary>Deletes them all in one batch. The nodes stay.</summary>
    Task Delete();

    /// <summary>A client of the running store, which takes the keys over.</summary>
    StoreClient Open(SpaceInfo space);
}
