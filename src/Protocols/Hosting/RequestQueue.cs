using System.Diagnostics;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Something that waits for its turn between steps: changes to apply, or a look at the overlay.</summary>
internal sealed class Request(long arrived)
{
    public IReadOnlyList<Change> Changes { get; set; } = [];

    /// <summary>Whether an earlier try may have applied some of the changes, which are then passed over.</summary>
    public bool Resumes { get; set; }

    public Func<Task>? Look { get; init; }

    public int Tries { get; set; }

    public long Arrived => arrived;

    /// <summary>The caller's span, so that a step shows in the trace of whoever asked for it.</summary>
    public Activity? Span { get; } = Activity.Current;

    public TaskCompletionSource Done { get; } = new();

    public void Fail(string why) => Done.TrySetException(Tries > 0 && Look is null
        ? new OverlayException(Refusal.OutcomeUnknown, $"{why}; some of the changes may have been applied")
        : new OverlayException(Refusal.Unavailable, why));
}

/// <summary>The requests that arrived during a step. As many as do not touch each other's nodes form the next batch.</summary>
internal sealed class RequestQueue
{
    public const int MaxRequests = 10_000;
    public const int MaxChanges = 100_000;

    private readonly LinkedList<Request> waiting = [];

    public int Count => waiting.Count;

    public void Add(Request request)
    {
        if (request.Changes.Count > MaxChanges)
        {
            throw new OverlayException(Refusal.TooLarge, $"a batch may hold {MaxChanges:#,0} changes, not {request.Changes.Count:#,0}");
        }

        waiting.AddLast(waiting.Count < MaxRequests
            ? request
            : throw new OverlayException(Refusal.Overloaded, $"{MaxRequests:#,0} requests are waiting for this overlay; try again"));
    }

    public void PutBack(IEnumerable<Request> requests)
    {
        foreach (var request in requests.Reverse())
        {
            waiting.AddFirst(request);
        }
    }

    public void Fail(Func<Request, bool> which, string why)
    {
        var failed = waiting.Where(which).ToList();
        failed.ForEach(request => waiting.Remove(request));
        failed.ForEach(request => request.Fail(why));
    }

    /// <summary>Takes one look, or changes that can be applied together. A request that cannot be applied is refused here.</summary>
    public List<Request> TakeBatch(Roster roster, IReadOnlyList<HostId> hosts)
    {
        List<Request> batch = [];
        var (named, contacts) = (new HashSet<string>(StringComparer.Ordinal), new HashSet<string?>(StringComparer.Ordinal));
        while (waiting.First?.Value is { } next && (batch.Count == 0 || Fits(next)))
        {
            waiting.RemoveFirst();
            if (Admit(next, roster, hosts))
            {
                batch.Add(next);
                named.UnionWith(next.Changes.Select(change => change.Node));
                contacts.UnionWith(next.Changes.Select(change => change.Via));
            }
        }

        return batch;

        bool Fits(Request next) => next.Look is null && batch[0].Look is null && named.Count + next.Changes.Count <= MaxChanges
            && !next.Changes.Any(change => named.Contains(change.Node) || contacts.Contains(change.Node) || named.Contains(change.Via!));
    }

    private static bool Admit(Request request, Roster roster, IReadOnlyList<HostId> hosts)
    {
        if (request.Resumes)
        {
            request.Changes = [.. request.Changes
                .Where(change => change.Kind == ChangeKind.Join == (roster.Find(change.Node) is null))
                .Select(change => change with
                {
                    Via = change.Via is { } via ? roster.Find(via)?.Name : null,
                    Host = change.Host is { } host && hosts.Contains(host) ? host : null,
                })];
        }

        try
        {
            roster.Check(request.Changes);
            return request.Changes.All(change => change.Host is not { } host || hosts.Contains(host))
                ? true
                : throw OverlayException.BadInput("that silo is stopping, or has not joined the overlay yet");
        }
        catch (OverlayException refusal)
        {
            request.Done.SetException(refusal);
            return false;
        }
    }
}
