using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace OrleansOverlay.Silo;

/// <summary>
/// Keeps each overlay's <see cref="History"/> wherever its steps go. The silo that runs the steps copies it to the one
/// that would follow it, and any other silo that has a copy hands it to each new sequencer. A death loses only what
/// was added since the last copy, and a stop loses nothing.
/// </summary>
internal sealed class Histories(OverlaySilo silo, ILogger<Histories> log) : ILifecycleParticipant<ISiloLifecycle>
{
    private static readonly TimeSpan Period = TimeSpan.FromSeconds(2);

    private readonly ConcurrentDictionary<OverlayId, Copy> copies = new();

    public History this[OverlayId overlay] => copies.GetOrAdd(overlay, _ => new Copy()).History;

    public void Participate(ISiloLifecycle observer)
    {
        observer.Subscribe(nameof(Histories), SiloDrain.Stage - 1, _ => Task.CompletedTask, _ => PassAllOn());
        observer.WhileRunning(nameof(Histories), async cancellation =>
        {
            using var timer = new PeriodicTimer(Period);
            while (await timer.WaitForNextTickAsync(cancellation))
            {
                await PassAllOn();
            }
        });
    }

    private Task PassAllOn() => Task.WhenAll(copies.Select(copy => PassOn(copy.Key, copy.Value)));

    private async Task PassOn(OverlayId overlay, Copy copy)
    {
        if (silo.Catalog.Find(overlay.Incarnation) is null)
        {
            copies.TryRemove(overlay, out _);
            return;
        }

        var membership = silo.Membership;
        if (membership.NodeHosts.Where(host => host != silo.Id).ToList() is not [_, ..] others)
        {
            return;
        }

        var next = membership.Find(Rendezvous.SequencerOf(overlay.Name, others))!;
        var hasNews = membership.IsSequencer(silo.Id, overlay.Name) && copy.History.Edition != copy.Sent;
        if (hasNews || next.Id != copy.SentTo)
        {
            try
            {
                var edition = copy.History.Edition;
                await silo.Grains.Pinned<IWatchGrain>(next.Address, overlay).Keep(edition).WaitAsync(Period);
                (copy.Sent, copy.SentTo) = (edition, next.Id);
            }
            catch (Exception error) when (error is OverlayException or OrleansException or TimeoutException)
            {
                log.WillRetry("Copying an overlay's history", error);
            }
        }
    }

    private sealed class Copy
    {
        public History History { get; } = new();

        public Edition? Sent { get; set; }

        public HostId? SentTo { get; set; }
    }
}
