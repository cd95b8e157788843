using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Orleans passes over a membership table that is older than the one it has seen. Epochs would then repeat, and a second cluster
/// could form in the same table, so the silo serves nothing until the table is again one that knows it.
/// </summary>
internal sealed class TableGuard(LocalSilo silo, IMembershipTable table, ILogger<TableGuard> log)
{
    private static readonly TimeSpan Poll = TimeSpan.FromSeconds(2);

    public async Task Watch(CancellationToken cancellation)
    {
        using var timer = new PeriodicTimer(Poll);
        for (string? given = null; await timer.WaitForNextTickAsync(cancellation);)
        {
            try
            {
                var reason = await Fault(cancellation);
                if (reason is not null && silo.Halted is null)
                {
                    log.Halted(reason);
                }

                // A halt for any other reason is for good.
                if (silo.Halted == given)
                {
                    silo.Halted = given = reason;
                }
            }
            catch (Exception error) when (!cancellation.IsCancellationRequested)
            {
                log.WillRetry("Reading the membership table", error);
            }
        }
    }

    // The provider has no other way to say so, and this library does not depend on it.
    private static bool SaysTableIsGone(Exception error) =>
        error.GetType().Name == "RedisClusteringException" && error.Message.Contains("missing", StringComparison.Ordinal);

    private async Task<string?> Fault(CancellationToken cancellation)
    {
        try
        {
            var known = silo.Cluster.CurrentSnapshot.Version.Value;
            var now = await table.ReadRowAsync(silo.Address, cancellation).WaitAsync(Poll, cancellation);
            return now.Version.Version < known ? $"the membership table went back from version {known} to {now.Version.Version}"
                : now.Members is not [{ Item1.Status: not SiloStatus.Dead }] ? "the membership table no longer lists it as alive"
                : null;
        }
        catch (Exception error) when (SaysTableIsGone(error))
        {
            return "the membership table is gone";
        }
    }
}
