using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>Passes each change of the membership on to the rest of this silo.</summary>
internal sealed class MembershipFollower(LocalSilo silo, ILogger<MembershipFollower> log)
{
    /// <summary>Raised for each change, one at a time. A handler must neither block nor throw.</summary>
    public event Action<Membership>? Changed;

    public async Task Run(CancellationToken cancellation)
    {
        await foreach (var membership in silo.View.Changes(cancellation))
        {
            var names = string.Join(", ", membership.Silos.Select(member => member.Name));
            log.MembershipChanged(membership.Version, names);
            Changed?.Invoke(membership);
        }
    }
}
