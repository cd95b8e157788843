using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Interfaces;

// Probes for QuorumSystem.FindAsync that are messages to the cluster's nodes.
public sealed partial class Overlay
{
    /// <summary>A strip of a large overlay has thousands of nodes. Those that wait for a turn are not yet timed.</summary>
    private static readonly SemaphoreSlim ProbeTurns = new(256);

    /// <summary>Sends a node a message, straight to its silo, so that it needs neither the sequencer nor a repair to end.</summary>
    /// <param name="node">From a view of the overlay, however old.</param>
    /// <param name="patience">How long the node has to answer.</param>
    /// <returns>False if the node has gone since the view, or the silo that it had then is dead, frozen or out of reach.</returns>
    /// <exception cref="OverlayException">The overlay has been dropped, or the silo is overloaded.</exception>
    public async Task<bool> Probe(Member node, TimeSpan patience, CancellationToken cancellation = default)
    {
        await ProbeTurns.WaitAsync(cancellation);
        try
        {
            using var deadline = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
            deadline.CancelAfter(patience);
            return (await this.AskAt(node, new Probe(), deadline.Token).WaitAsync(deadline.Token)).Outcomes is [ProbeAnswered];
        }
        catch (Exception error) when (Retries.IsPassing(error) && !cancellation.IsCancellationRequested)
        {
            return false;
        }
        finally
        {
            ProbeTurns.Release();
        }
    }
}
