namespace OrleansOverlay.Grains;

/// <summary>
/// Makes references to one overlay's many grains of one type on one silo. Orleans works out the interface's name and the grain's class
/// anew for each reference, so this asks it once.
/// </summary>
internal sealed class PinnedReferences<TGrain>(IGrainFactory grains, SiloAddress silo, OverlayId overlay)
    where TGrain : IGrainWithStringKey
{
    private readonly GrainReference model = (GrainReference)(object)grains.Pinned<TGrain>(silo, overlay);
    private readonly string prefix = Pin.Key(silo, overlay);

    public TGrain this[string which] => (TGrain)grains.GetGrain(GrainId.Create(model.GrainId.Type, prefix + which), model.InterfaceType);
}
