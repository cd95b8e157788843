using Orleans.GrainDirectory;
using Orleans.Placement;

namespace OrleansOverlay.Grains;

/// <summary>A grain that only its silo's host may start or end, so Orleans must not collect it.</summary>
[KeepAlive]
internal abstract class PinnedGrain(OverlaySilo silo) : PlacedGrain(silo);

/// <summary>A grain of one overlay, which <see cref="PinnedDirector"/> places. Orleans' migration can drop state, so it is off.</summary>
[Pinned, GrainDirectory(NoDirectory.Name), Immovable]
internal abstract class PlacedGrain(OverlaySilo silo) : Grain
{
    protected OverlaySilo Silo => silo;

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
