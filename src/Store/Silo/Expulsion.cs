namespace OrleansOverlay.Protocols.Store;

/// <summary>The leader has found that this silo may not take part.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Naming", "CA1710", Justification = "It names what happened.")]
internal sealed class Expulsion(string reason, bool setsAside) : Exception(reason)
{
    /// <summary>Whether its data is to be put aside, so that it can start again as a new silo.</summary>
    public bool SetsAside => setsAside;
}
