using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// What the store reads in Orleans' membership table, and the one thing that it writes there: a silo with a data folder marks its own
/// entry once it holds the store's table. After a full stop, the dead entries then tell an empty silo that it is not the first.
/// </summary>
/// <remarks>The mark is the entry's role name, which Orleans keeps as it is. A provider that does not store it shows nothing.</remarks>
internal sealed class MembershipMarks(ILocalSiloDetails silo, IMembershipTable table, ILogger<MembershipMarks> log)
{
    private const string Mark = "overlay-store ";
    private const int MaxTries = 30;

    private int isShown;

    public async Task<bool> IsListed() =>
        (await table.ReadRowAsync(silo.SiloAddress)).TryGet(silo.SiloAddress) is { Item1.Status: not SiloStatus.Dead };

    public async Task<SiloIdentity[]> FormerSilos() =>
    [
        .. (await table.ReadAllAsync()).Members.Select(row => row.Item1)
            .Where(entry => entry.Status.IsTerminating())
            .OrderByDescending(entry => entry.StartTime)
            .Select(IdentityIn).OfType<SiloIdentity>().DistinctBy(former => former.Id),
    ];

    /// <summary>Marks this silo's entry, once and in the background.</summary>
    public void ShowTable(SiloIdentity identity)
    {
        if (Interlocked.Exchange(ref isShown, 1) == 0)
        {
            Task.Run(() => Write($"{Mark}{identity.Id:x16} {identity.Folder}")).Ignore();
        }
    }

    private static SiloIdentity? IdentityIn(MembershipEntry entry) =>
        entry.RoleName?.StartsWith(Mark, StringComparison.Ordinal) == true
            && entry.RoleName[Mark.Length..].Split(' ', 2) is [var id, var folder]
            ? new SiloIdentity(Convert.ToInt64(id, 16), entry.SiloName, entry.HostName, folder)
            : null;

    private async Task Write(string mark)
    {
        for (var tries = 0; tries < MaxTries; await Task.Delay(50 << Math.Min(tries++, 6)))
        {
            try
            {
                var now = await table.ReadRowAsync(silo.SiloAddress);
                if (now.TryGet(silo.SiloAddress) is not ({ Status: SiloStatus.Active } entry, var etag))
                {
                    return;
                }

                entry.RoleName = mark;
                if (await table.UpdateRowAsync(entry, etag, now.Version.Next()))
                {
                    return;
                }
            }
            catch (Exception error)
            {
                log.WillRetry("Marking this silo's entry in the membership table", error);
            }
        }
    }
}
