using System.Diagnostics;

namespace OrleansOverlay.Interfaces;

/// <summary>
/// Calls that outlast a silo's death: each is given up when its silo leaves the map, and tried again where it now belongs.
/// </summary>
internal static class Retries
{
    /// <summary>The least that a call keeps trying after its first failure. A fast membership declares a death well within it.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    /// <param name="name">Decides which silo is asked.</param>
    public static Task<SpaceInfo[]> Spaces(this ClusterLink link, string name, CancellationToken cancellation) =>
        link.Retry(map => link.ToSilo(map.HomeOf(name), silo => silo.Gate.Spaces(), cancellation), null, cancellation);

    public static async Task<SpaceInfo?> FindSpace(this ClusterLink link, string name, CancellationToken cancellation) =>
        Array.Find(await link.Spaces(name, cancellation), space => space.Name == name);

    public static Task<T> ToSequencer<T>(
        this ClusterLink link, string overlay, Func<IOverlayGate, bool, Task<T>> call, bool changes,
        CancellationToken cancellation) => link.ToSequencer(overlay, call, withoutNodes: null, changes, cancellation);

    /// <param name="call">Is told whether an earlier try may have had an effect.</param>
    /// <param name="withoutNodes">What to do instead if no silo hosts nodes; null to refuse.</param>
    /// <param name="changes">Whether giving up leaves the outcome unknown.</param>
    public static Task<T> ToSequencer<T>(
        this ClusterLink link, string overlay, Func<IOverlayGate, bool, Task<T>> call,
        Func<ClusterMap, Task<T>>? withoutNodes, bool changes, CancellationToken cancellation)
    {
        var doubt = false;
        return link.Retry(async map =>
        {
            try
            {
                return map.NodeHosts is [] && withoutNodes is not null
                    ? await withoutNodes(map)
                    : await link.To(map.SequencerOf(overlay), gate => call(gate, doubt), cancellation);
            }
            catch (Exception error) when (error is not OverlayException { Refusal: not Refusal.OutcomeUnknown })
            {
                doubt = changes;
                throw;
            }
        }, () => doubt, cancellation);
    }

    public static async Task<T> Retry<T>(
        this ClusterLink link, Func<ClusterMap, Task<T>> attempt, Func<bool>? inDoubt, CancellationToken cancellation)
    {
        Stopwatch? failing = null;
        for (var pause = 10; ; pause = Math.Min(2 * pause, 250))
        {
            try
            {
                return await attempt(failing is null ? await link.Map() : await link.Refresh().WaitAsync(cancellation));
            }
            catch (Exception error) when (IsPassing(error) && !cancellation.IsCancellationRequested)
            {
                if ((failing ??= Stopwatch.StartNew()).Elapsed > link.Patience)
                {
                    var cause = error is OverlayException ? error.Message : "a silo does not answer";
                    throw inDoubt?.Invoke() == true
                        ? new OverlayException(Refusal.OutcomeUnknown, $"{cause}; the request may or may not have been applied")
                        : new OverlayException(Refusal.Unavailable, cause);
                }
            }

            await Task.Delay(pause, cancellation);
        }
    }

    public static bool IsPassing(Exception error) => error
        is OverlayException { Refusal: Refusal.Unavailable or Refusal.OutcomeUnknown }
        or OrleansException or TimeoutException or OperationCanceledException;
}
