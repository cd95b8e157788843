using System.ComponentModel;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Protocols.Store;

/// <summary>
/// Tells <see cref="StoreHost"/>s what a sequencer has decided, and waits until they have followed it. Silos do without it: there
/// each store follows its own host's nodes, and no step waits for keys.
/// </summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed class KeyCustody : IKeyCustody
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(5);

    private readonly Func<HostId, IStoreHost> hosts;
    private readonly TimeProvider time;
    private bool brandNew;
    private Layout? latest;

    /// <param name="brandNew">
    /// Whether the overlay has never held a key. Without it, hosts that hold nothing mean that everything is lost.
    /// </param>
    /// <param name="copies">The same number that the hosts were given.</param>
    public KeyCustody(Func<HostId, IStoreHost> hosts, TimeProvider time, bool brandNew, int copies = StoreLimits.DefaultCopies) =>
        (this.hosts, this.time, this.brandNew) = (hosts, time, brandNew);

    private Layout Current => latest ?? throw new OverlayException(Refusal.Unavailable, "the store needs a census before it can move keys");

    public async Task Census(Layout layout, IReadOnlyList<Claim> claims)
    {
        latest = layout;
        var reports = await Task.WhenAll(layout.Hosts.Select(async host => await hosts(host.Id).Adopt(layout)));
        if (brandNew && reports.All(report => report.IsBlank))
        {
            await hosts(layout.Hosts[0].Id).Install(new Shipment(layout.Epoch, [KeyRange.All], [], [], 0) { Founds = true });
        }

        brandNew = false;
        await Follow(layout, [new Ownership(KeyRange.All, default), .. Changes(claims)], hasNodes: claims.Count > 0);
    }

    public Task HandOff(IReadOnlyList<Claim> claims) =>
        claims.Count > 0 ? Follow(Current, Changes(claims), hasNodes: true) : Task.CompletedTask;

    public Task Suspend() => Follow(Current, [new Ownership(KeyRange.All, default)], hasNodes: false);

    private static Ownership[] Changes(IReadOnlyList<Claim> claims) =>
        [.. claims.Select(claim => new Ownership(claim.Range, claim.Owner.Host))];

    private async Task Follow(Layout layout, Ownership[] changes, bool hasNodes)
    {
        HostId[] live = [.. layout.Hosts.Select(host => host.Id)];
        await Task.WhenAll(live.Select(async host =>
        {
            await hosts(host).Assign(layout.Epoch, changes);
            await hosts(host).Open(layout.Epoch, hasNodes);
        }));

        // Hosts answer at different times, and work could pass between two of them unseen, so they must be at rest twice running.
        for (var quiet = 0; quiet < 2 && ReferenceEquals(latest, layout); await Task.Delay(quiet > 0 ? TimeSpan.Zero : Poll, time))
        {
            var statuses = await Task.WhenAll(live.Select(async host => await hosts(host).Status()));
            if (Array.Find(statuses, status => !status.Serving) is { } stopped)
            {
                throw new OverlayException(Refusal.Unavailable, $"host {stopped.Host} has stopped serving");
            }

            quiet = StoreStatus.Of(live, statuses).Settled ? quiet + 1 : 0;
        }
    }
}
