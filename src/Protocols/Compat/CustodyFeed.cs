namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// Tells a program's own <see cref="IKeyCustody"/> what the steps have done, and makes them wait for it.
/// Silos have none: their stores follow their own hosts' commits.
/// </summary>
internal sealed class CustodyFeed(IKeyCustody custody, Func<HostId, IStepHost> hosts)
{
    private Layout? told;
    private bool hadNodes;

    /// <summary>The first call in an epoch gives the whole table of owners, so it waits until the overlay is whole.</summary>
    public async Task CatchUp(Layout layout)
    {
        if (!ReferenceEquals(told, layout))
        {
            var claims = await Task.WhenAll(layout.Hosts.Select(host => hosts(host.Id).Claims(layout.Epoch)));
            await custody.Census(layout, [.. claims.SelectMany(share => share)]);
            (told, hadNodes) = (layout, claims.Any(share => share.Length > 0));
        }
    }

    public Task Committed(Layout layout, StepRecord record, Claim[] claims)
    {
        if (!ReferenceEquals(told, layout))
        {
            return Task.CompletedTask;
        }

        var emptied = hadNodes && record.State.Nodes == 0;
        hadNodes = record.State.Nodes > 0;
        if (emptied)
        {
            return custody.Suspend();
        }

        return claims.Length > 0 ? custody.HandOff(claims) : Task.CompletedTask;
    }
}
