using System.Diagnostics;
using OrleansOverlay.Lab.Measures;
using OrleansOverlay.Protocols.Hosting;

namespace OrleansOverlay.Silo;

/// <summary>
/// Looks at one overlay for the gauges and for every browser, from the silo that runs its steps. A look takes a core, so there is
/// none unless a step has ended since the last, and the rest after each is a multiple of what it cost. It is thread-safe.
/// </summary>
internal sealed class Surveyor(LocalOverlay overlay, History history)
{
    private static readonly TimeSpan Attention = TimeSpan.FromSeconds(3);
    private static readonly Pace Unwatched = new(Share: 0.02, LeastRest: TimeSpan.FromSeconds(2));
    private static readonly Pace Watched = new(Share: 0.1, LeastRest: TimeSpan.FromMilliseconds(150));

    private long stepsSeen, stepsSurveyed = -1, lastWatched, lastLook;
    private TimeSpan cost;

    public string Name => overlay.Info.Name;

    public History History => history;

    public Survey? Survey { get; private set; }

    /// <summary>The dashboard's picture as JSON. It is drawn at every look, so that a page that opens has one at once.</summary>
    public Edition? Picture { get; private set; }

    /// <summary>Whether a look would show something new, and the last one has been paid for.</summary>
    public bool IsDue => stepsSurveyed != Volatile.Read(ref stepsSeen)
        && (lastLook == 0 || Stopwatch.GetElapsedTime(lastLook) >= (IsWatched ? Watched : Unwatched).RestAfter(cost));

    private bool IsWatched => Volatile.Read(ref lastWatched) is not 0 and var when && Stopwatch.GetElapsedTime(when) < Attention;

    public void NoteWatcher() => Volatile.Write(ref lastWatched, Stopwatch.GetTimestamp());

    public void NoteStep(EndedStep step)
    {
        Interlocked.Increment(ref stepsSeen);
        history.Add(step);
    }

    /// <param name="turn">Lets one overlay of this silo be measured at a time.</param>
    /// <returns>What the look cost.</returns>
    public async Task<TimeSpan> Look(SemaphoreSlim turn, CancellationToken cancellation)
    {
        var seen = Volatile.Read(ref stepsSeen);
        try
        {
            var recorded = await overlay.Sequencer.Recorded().WaitAsync(cancellation);
            await turn.WaitAsync(cancellation);
            try
            {
                // On a thread of its own, a long sum cannot starve the pool that answers membership probes.
                var took = await Task.Factory.StartNew(
                    () => Measure(recorded), cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);
                (stepsSurveyed, cost) = (seen, TimeSpan.FromTicks(Math.Min(took.Ticks, MostWork(Survey!).Ticks)));
                return took;
            }
            finally
            {
                turn.Release();
            }
        }
        finally
        {
            lastLook = Stopwatch.GetTimestamp();
        }
    }

    /// <summary>
    /// A look that took longer than this met a pause or the compiler. Resting fifty times that would leave the gauges stale for nothing.
    /// </summary>
    private static TimeSpan MostWork(Survey survey) => TimeSpan.FromMilliseconds(20 + ((survey.Nodes + survey.Links) / 20.0));

    private TimeSpan Measure(RecordedOverlay recorded)
    {
        var began = Stopwatch.GetTimestamp();
        var (step, view) = (recorded.Step, recorded.Unpack(overlay.Hosting.Codec));
        var links = Graph.OfLinks(view);
        Picture = Edition.Of(Silo.Picture.Of(step, view, links));
        Survey = Survey.Of(step, overlay.Protocol, view, links);
        if (links.Count > 0)
        {
            history.Add(Survey);
        }

        return Stopwatch.GetElapsedTime(began);
    }

    /// <param name="Share">The most of the time that looks may take.</param>
    private sealed record Pace(double Share, TimeSpan LeastRest)
    {
        public TimeSpan RestAfter(TimeSpan cost) => TimeSpan.FromTicks(Math.Max(LeastRest.Ticks, (long)(cost.Ticks * ((1 / Share) - 1))));
    }
}
