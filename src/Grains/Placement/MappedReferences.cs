namespace OrleansOverlay.Grains;

/// <summary>
/// Makes references to one overlay's many grains of one type. Orleans works out the interface's name and the grain's class anew for
/// each reference, so this asks it once.
/// </summary>
internal sealed class MappedReferences<TGrain>(IGrainFactory grains, OverlayId overlay)
    where TGrain : IGrainWithStringKey
{
    private readonly GrainReference model = (GrainReference)(object)grains.GetGrain<TGrain>(Mapping.Key(overlay, ""));
    private readonly string prefix = Mapping.Key(overlay, "");

    public TGrain this[string which] => (TGrain)grains.GetGrain(GrainId.Create(model.GrainId.Type, prefix + which), model.InterfaceType);
}
