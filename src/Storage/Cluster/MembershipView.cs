using System.Runtime.CompilerServices;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>
/// Orleans' membership, narrowed to the silos that keep the store. It is thread-safe.
/// <para>
/// Invariant: one version of the membership gives the same hosts on every silo. So a snapshot is taken up only once the role of each
/// of its active silos is known, and until then the one before stands. That is safe because it is only lag, which any silo may have.
/// It ends when the newcomer's manifest arrives, or when Orleans declares the newcomer dead.
/// </para>
/// </summary>
internal sealed class MembershipView(IClusterMembershipService cluster, IClusterManifestProvider manifests, ILogger<MembershipView> log)
{
    private static readonly TimeSpan ManifestPoll = TimeSpan.FromMilliseconds(10);
    private static readonly TimeSpan LongestCatchUp = TimeSpan.FromSeconds(30);

    private readonly Lock gate = new();
    private readonly Dictionary<SiloAddress, SiloRole> roles = [];
    private Membership membership = Membership.Empty;
    private ClusterMembershipSnapshot? taken;
    private (View, IReadOnlyDictionary<HostId, SiloAddress>) forStore = (View.Empty, new Dictionary<HostId, SiloAddress>());

    public Membership Current => Look().Membership;

    /// <summary>The same for the store, with the silos that are deactivating their grains, since it serves until they have.</summary>
    public (View View, IReadOnlyDictionary<HostId, SiloAddress> Addresses) ForStore
    {
        get
        {
            lock (gate)
            {
                Look();
                return forStore;
            }
        }
    }

    /// <summary>The present membership, and each later one. A slow reader skips to the latest.</summary>
    public async IAsyncEnumerable<Membership> Changes([EnumeratorCancellation] CancellationToken cancellation)
    {
        var last = Membership.Empty;
        await foreach (var snapshot in cluster.MembershipUpdates.WithCancellation(cancellation))
        {
            await TakenUp(snapshot.Version.Value, cancellation);
            if (Current is var now && now != last)
            {
                yield return last = now;
            }
        }
    }

    /// <summary>Returns once this silo knows every host that another has seen in that version of the membership.</summary>
    public async Task CatchUp(long version)
    {
        if (Look().Version < version)
        {
            using var limit = new CancellationTokenSource(LongestCatchUp);
            await cluster.Refresh(new MembershipVersion(version), limit.Token);
            await TakenUp(version, limit.Token);
        }
    }

    /// <summary>False also for a silo that ended before this one learnt its role.</summary>
    public bool IsHost(SiloAddress silo)
    {
        lock (gate)
        {
            return roles.GetValueOrDefault(silo)?.IsHost == true;
        }
    }

    /// <exception cref="OverlayException">An active silo speaks a protocol that this one cannot work with.</exception>
    public async Task CheckCompatible(CancellationToken cancellation)
    {
        await TakenUp(cluster.CurrentSnapshot.Version.Value, cancellation);
        lock (gate)
        {
            if (ActiveIn(taken!).FirstOrDefault(member => roles[member.SiloAddress].IsIncompatible) is { } other)
            {
                throw MismatchWith(other);
            }
        }
    }

    /// <summary>Nothing may be copied from a previous provider while a silo of the old deployment can still write to it.</summary>
    /// <exception cref="OverlayException">A silo that does not keep the store is running.</exception>
    public void CheckNoOldSilo()
    {
        lock (gate)
        {
            Look();
            var running = cluster.CurrentSnapshot.Members.Values
                .Where(member => member.Status is SiloStatus.Active or SiloStatus.ShuttingDown);
            if (running.FirstOrDefault(member => roles.GetValueOrDefault(member.SiloAddress) is { IsHost: false }) is { } old)
            {
                throw new OverlayException(
                    Refusal.Unavailable, $"{old.Name} may still write to the previous provider; nothing is copied until it has stopped");
            }
        }
    }

    private static IEnumerable<ClusterMember> ActiveIn(ClusterMembershipSnapshot snapshot) =>
        snapshot.Members.Values.Where(member => member.Status == SiloStatus.Active);

    public async Task TakenUp(long version, CancellationToken cancellation)
    {
        while (Look().Version < version)
        {
            await Task.Delay(ManifestPoll, cancellation);
        }
    }

    /// <returns>The membership, and the version of the last snapshot that was taken up, which may have changed nothing.</returns>
    private (Membership Membership, long Version) Look()
    {
        lock (gate)
        {
            if (cluster.CurrentSnapshot is var snapshot && !ReferenceEquals(snapshot, taken) && LearnRoles(snapshot))
            {
                taken = snapshot;
                membership = membership.After(snapshot, roles.GetValueOrDefault);
                forStore = StoreViewOf(snapshot);
                roles.Keys.Except(snapshot.Members.Keys).ToList().ForEach(gone => roles.Remove(gone));
            }

            return (membership, taken?.Version.Value ?? long.MinValue);
        }
    }

    /// <summary>
    /// A newcomer may never learn the role of a silo that is stopping, so all of those are listed. The table knows
    /// which count.
    /// </summary>
    private (View, IReadOnlyDictionary<HostId, SiloAddress>) StoreViewOf(ClusterMembershipSnapshot snapshot)
    {
        var stopping = snapshot.Members.Values.Where(member => member.Status == SiloStatus.ShuttingDown)
            .Select(member => member.SiloAddress).Order().ToList();
        return (
            new View(snapshot.Version.Value, membership.Hosts, [.. stopping.Select(Rendezvous.HostOf)]),
            membership.Silos.Select(silo => silo.Address).Concat(stopping).ToDictionary(Rendezvous.HostOf));
    }

    /// <returns>Whether the role of every active silo is now known.</returns>
    private bool LearnRoles(ClusterMembershipSnapshot snapshot)
    {
        foreach (var member in ActiveIn(snapshot).Where(member => !roles.ContainsKey(member.SiloAddress)))
        {
            if (!manifests.Current.Silos.TryGetValue(member.SiloAddress, out var manifest))
            {
                return false;
            }

            roles[member.SiloAddress] = SiloRole.Of(manifest);
            if (roles[member.SiloAddress].IsIncompatible)
            {
                log.SiloRefused(MismatchWith(member).Message);
            }
        }

        return true;
    }

    private OverlayException MismatchWith(ClusterMember other) => roles[other.SiloAddress].Protocol!.Mismatch(other.Name, "this silo");
}
