using System.Diagnostics;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Something that waits for its turn between steps: changes to apply, or a look at the overlay.</summary>
internal sealed class Request(long arrived)
{
    /// <summary>Names its receipt; 0 for a request that changes nothing.</summary>
    public long Id { get; init; }

    /// <summary>Whether the caller gives the same id in every try, so that having no receipt means that nothing was applied.</summary>
    public bool IsNamedByCaller { get; init; }

    /// <summary>In the order in which they are applied: crashes, leaves, joins.</summary>
    public IReadOnlyList<Change> Changes { get; init; } = [];

    /// <summary>Whether the caller has tried before, and does not know with what outcome.</summary>
    public bool IsRetry { get; init; }

    public Func<Task>? Look { get; init; }

    /// <summary>For a request that takes no turn, and only waits until this holds.</summary>
    public Func<bool>? Condition { get; init; }

    /// <summary>How many of the changes have been committed or passed over.</summary>
    public int Progress { get; set; }

    /// <summary>Whether it has been found possible. From then on a change that a death has made moot is passed over.</summary>
    public bool IsAdmitted { get; set; }

    public int Failures { get; set; }

    public long Arrived => arrived;

    /// <summary>The caller's span, so that a step shows in the trace of whoever asked for it.</summary>
    public Activity? Span { get; } = Activity.Current;

    public TaskCompletionSource Done { get; } = new();

    public void Fail(string why) => Done.TrySetException(IsAdmitted && Id != 0
        ? new OverlayException(Refusal.OutcomeUnknown, $"{why}; some of the changes may have been applied")
        : new OverlayException(Refusal.Unavailable, why));
}
