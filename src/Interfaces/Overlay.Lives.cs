namespace OrleansOverlay.Interfaces;

// Follows the overlay's name from one life to the next. Each call names the life that it is for, and a silo refuses one that is over.
// So a call that is refused as not found has done nothing, and can be made again in the next life.
public sealed partial class Overlay
{
    private readonly Lock lives = new();

    /// <summary>False for a silo's own clients, each of which is discarded with its overlay.</summary>
    internal bool FollowsName { get; init; }

    /// <param name="tried">The life that the first try is for, if that may be an earlier one than <see cref="Info"/>'s.</param>
    internal async Task<T> Following<T>(Func<Task<T>> call, OverlayId? tried, CancellationToken cancellation)
    {
        tried ??= Info.Id;
        try
        {
            return await call();
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.NotFound && FollowsName)
        {
            await FindLatestLife(cancellation);
            if (Info.Id == tried)
            {
                throw;
            }
        }

        return await call();
    }

    /// <returns>Whether there is an overlay of this name.</returns>
    private async Task<bool> FindLatestLife(CancellationToken cancellation)
    {
        var before = life;
        var latest = await link.FindSpace(Name, cancellation);
        lock (lives)
        {
            if (life == before && latest is not null && latest.Id != before.Info.Id.Incarnation)
            {
                life = new Life(this, OverlayInfo.Of(latest));
            }
        }

        return latest is not null;
    }

    /// <summary>The store asks this when it is told that its space is gone.</summary>
    /// <returns>Null if there is no overlay of this name now, or it carries no keys.</returns>
    private async Task<SpaceInfo?> LatestSpace(CancellationToken cancellation) =>
        await FindLatestLife(cancellation) && Protocol.HasKeySpace ? Info.ToSpace(Protocol) : null;

    private sealed class Life(Overlay overlay, OverlayInfo info)
    {
        public OverlayInfo Info { get; } = info;

        public Lazy<Protocol> Protocol { get; } = new(info.Blueprint.CreateProtocol);

        public Lazy<StoreClient> Keys { get; } = new(() => overlay.KeysWith(new StoreClientOptions()));
    }
}
