using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Grains;

/// <summary>Has each overlay's sequencer move this silo's nodes away.</summary>
internal sealed class NodeDrain(OverlaySilo silo, Catalog catalog, OverlayClient client, ILogger<NodeDrain> log)
    : IDrainable
{
    private static readonly TimeSpan RetryPause = TimeSpan.FromMilliseconds(200);

    public Task Drain(CancellationToken cancellation) =>
        Task.WhenAll(catalog.Overlays.Select(overlay => Drain(overlay, cancellation)));

    private async Task Drain(LocalOverlay overlay, CancellationToken cancellation)
    {
        while (catalog.Find(overlay.Info.Id.Incarnation) is not null && silo.Membership.Find(silo.Id) is not null
            && silo.Store.IsRunning)
        {
            try
            {
                var relieved = client.Link.ToSequencer(
                    overlay.Info.Name, (gate, _) => gate.Relieve(overlay.Info.Id, silo.Describe()), changes: false, cancellation);

                // A sequencer that has not heard of a newcomer may find every silo draining, and then it moves nothing.
                if (await relieved.WaitAsync(cancellation) || await IsEveryoneDraining().WaitAsync(cancellation))
                {
                    return;
                }
            }
            catch (Exception error) when (cancellation.IsCancellationRequested)
            {
                log.DrainFailed(overlay.Info.Name, error);
                return;
            }
            catch (Exception error)
            {
                log.WillRetry("Draining", error);
            }

            await Task.Delay(RetryPause, CancellationToken.None);
        }
    }

    private async Task<bool> IsEveryoneDraining()
    {
        var membership = silo.Membership;
        var cards = membership.NodeHosts.Select(host => silo.Grains.GateOn(membership.Find(host)!.Address).Card());
        return (await Task.WhenAll(cards)).All(card => card.State == SiloState.Draining);
    }
}
