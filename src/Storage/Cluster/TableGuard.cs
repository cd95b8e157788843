using System.Threading.Channels;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Orleans passes over a membership table that is older than the one it has seen. Epochs would then repeat, and a
/// second cluster could form in the same table. So the silo serves nothing while the table is not one that knows it,
/// and has the <see cref="TableRestorer"/> write a lost table back.
/// </summary>
internal sealed partial class TableGuard(
    LocalSilo silo, IMembershipTable table, MembershipFollower follower, TableRestorer restorer,
    ILogger<TableGuard> log)
{
    private static readonly TimeSpan Poll = TimeSpan.FromSeconds(2);

    private readonly Channel<bool> due =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    /// <summary>The last table that knew this silo.</summary>
    public IReadOnlyList<MembershipEntry> Rows { get; private set; } = [];

    /// <summary>While it is not, no silo can join or be declared dead.</summary>
    public bool IsReachable { get; private set; } = true;

    public async Task Watch(CancellationToken cancellation)
    {
        follower.Changed += _ => due.Writer.TryWrite(true);
        await using var timer = new Timer(_ => due.Writer.TryWrite(true), null, TimeSpan.Zero, Poll);
        await foreach (var _ in due.Reader.ReadAllAsync(cancellation))
        {
            try
            {
                await Check(cancellation);
            }
            catch (Exception error) when (!cancellation.IsCancellationRequested)
            {
                if (IsReachable)
                {
                    LogUnreachable(log, error.Message);
                }

                IsReachable = false;
                restorer.StartOver();
            }
        }
    }

    // The provider has no other way to say so, and this library does not depend on it.
    private static bool SaysTableIsGone(Exception error) =>
        error.GetType().Name == "RedisClusteringException" && error.Message.Contains("missing", StringComparison.Ordinal);

    [LoggerMessage(
        LogLevel.Warning, "The membership table does not answer, so no silo can join or be declared dead: {Cause}")]
    private static partial void LogUnreachable(ILogger log, string cause);

    [LoggerMessage(LogLevel.Warning, "The membership table knows this silo again, and it serves")]
    private static partial void LogResumed(ILogger log);

    private async Task Check(CancellationToken cancellation)
    {
        var known = silo.Cluster.CurrentSnapshot;
        var now = await Read(cancellation);
        var own = now?.TryGet(silo.Address)?.Item1;
        IsReachable = true;

        var ahead = (now?.Version.Version ?? 0) - known.Version.Value;
        if (now is null || ahead < 0 || (ahead == 0 && own is null))
        {
            Halt($"the membership table has lost its version {known.Version.Value}");
            if (await restorer.Restore(known, Rows, now, cancellation))
            {
                due.Writer.TryWrite(true);
            }

            return;
        }

        // After an outage Orleans may not read the table again for a minute.
        if (ahead > 0)
        {
            await silo.Cluster.Refresh(default, cancellation).AsTask().WaitAsync(Poll, cancellation);
        }

        if (own is null or { Status: SiloStatus.Dead })
        {
            Halt("the membership table no longer lists it as alive");
            return;
        }

        Rows = [.. now.Members.Select(row => row.Item1)];
        Resume();
    }

    /// <returns>Null if there is no table.</returns>
    private async Task<MembershipTableData?> Read(CancellationToken cancellation)
    {
        try
        {
            return await table.ReadAllAsync(cancellation).WaitAsync(Poll, cancellation);
        }
        catch (Exception error) when (SaysTableIsGone(error))
        {
            return null;
        }
    }

    private void Halt(string reason)
    {
        if (silo.TableFault is null)
        {
            log.Halted(reason);
        }

        silo.TableFault = reason;
    }

    private void Resume()
    {
        if (silo.TableFault is not null)
        {
            LogResumed(log);
        }

        silo.TableFault = null;
        restorer.StartOver();
    }
}
