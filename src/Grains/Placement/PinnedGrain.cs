using Orleans.GrainDirectory;
using Orleans.Placement;

namespace OrleansOverlay.Grains;

/// <summary>A grain of one overlay on one silo. Its state is nowhere else, so Orleans may neither collect nor move it.</summary>
[Pinned, GrainDirectory(NoDirectory.Name), KeepAlive, Immovable]
internal abstract class PinnedGrain(LocalSilo silo) : Grain
{
    protected LocalSilo Silo => silo;

    /// <summary>Refuses a call for an overlay that has been dropped, or that this silo has not heard of yet.</summary>
    protected LocalOverlay Overlay
    {
        get
        {
            if (silo.Catalog.Find(Pin.IncarnationOf(this.GetGrainId())) is { } overlay)
            {
                return overlay;
            }

            DeactivateOnIdle();
            throw new OverlayException(Refusal.Unavailable, $"{silo.Name} does not have that overlay");
        }
    }

    /// <summary>Passes an operation to the store. A grain that the call itself brought into being turns it away, and goes.</summary>
    protected ValueTask<Answer> ServeIf(bool isHere, Operation operation)
    {
        if (!isHere)
        {
            DeactivateOnIdle();
        }

        return isHere ? Overlay.Keys.Attempt(operation) : new(new Answer(Verdict.Busy));
    }
}
