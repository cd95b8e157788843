namespace OrleansOverlay.Protocols.Store;

// Follows an overlay that is dropped and made again under its name.
public sealed partial class StoreClient
{
    internal bool FollowsName => options.Successor is not null;

    /// <returns>False if no space has the name now.</returns>
    internal async Task<bool> GoToSuccessor(CancellationToken cancellation)
    {
        if (options.Successor is not { } find || await find(cancellation) is not { } successor)
        {
            return false;
        }

        space = successor;
        cluster.Forget();
        return true;
    }
}
