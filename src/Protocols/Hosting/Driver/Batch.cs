using System.Diagnostics;

namespace OrleansOverlay.Protocols.Hosting;

/// <summary>
/// The changes of some admitted requests, cut into steps: all their crashes, then their leaves, then their joins. Each request's changes
/// keep their order, so one number says how far it has come. Other steps run in between, so each change is looked at again in its turn.
/// </summary>
internal sealed class Batch(List<Request> requests)
{
    /// <summary>Bounds a commit's size, since it carries the metadata of the nodes that it registers.</summary>
    private const int MaxRegistrations = 4096;

    private readonly (Request Request, Change Change)[] items =
    [
        .. requests.SelectMany(request => request.Changes.Skip(request.Progress).Select(change => (request, change)))
            .OrderBy(item => item.change.Kind),
    ];

    /// <summary>Where each change of the last offer stands among the items, and then where the offer ended.</summary>
    private readonly List<int> offered = [];
    private readonly List<Activity> spans = [.. requests.Select(request => request.Span).OfType<Activity>().Where(span => span.Recorded)];
    private int next;

    public bool IsDone => next == items.Length;

    /// <summary>The span of a caller who is still waiting and is being traced.</summary>
    public Activity? Span => spans.Find(span => !span.IsStopped);

    public IEnumerable<Request> Unanswered => requests.Where(request => !request.Done.Task.IsCompleted);

    public static bool IsMoot(Change change, Roster roster) => change.Kind == ChangeKind.Join == (roster.Find(change.Node) is not null);

    /// <summary>Drops a joiner's wish for a contact or a host that has gone.</summary>
    public static Change Adapt(Change change, Roster roster, IReadOnlyList<HostId> hosts) => change with
    {
        Via = change.Via is { } via ? roster.Find(via)?.Name : null,
        Host = change.Host is { } host && hosts.Contains(host) ? host : null,
    };

    /// <summary>The most nodes to crash together when they did not really crash at one instant, and a census is not called for.</summary>
    public static int SafeCrashes(Protocol protocol, Roster roster) =>
        Math.Max(1, Math.Min(protocol.BatchLimit(ChangeKind.Crash, roster.Count), roster.Count / 4));

    /// <summary>Changes of one kind for the next step; none if all that are left of that kind are moot.</summary>
    public Change[] Offer(Protocol protocol, Roster roster, IReadOnlyList<HostId> hosts)
    {
        var kind = items[next].Change.Kind;
        var limit = kind == ChangeKind.Crash ? SafeCrashes(protocol, roster) : Math.Max(1, protocol.BatchLimit(kind, roster.Count));
        var (changes, registrations, at) = (new List<Change>(), 0, next);
        offered.Clear();
        for (; at < items.Length && items[at].Change.Kind == kind && registrations < MaxRegistrations; at++)
        {
            var (request, change) = items[at];
            var isFull = kind == ChangeKind.Crash ? BeginsRequestPast(limit) : changes.Count >= limit;
            if (isFull)
            {
                break;
            }

            if (!IsMoot(change, roster))
            {
                changes.Add(Adapt(change, roster, hosts));
                offered.Add(at);
                registrations += kind == ChangeKind.Join ? 1 : 0;
            }

            // One request's crashes are simultaneous, however many they are.
            bool BeginsRequestPast(int most) =>
                at > next && items[at - 1].Request != request && changes.Count + request.Changes.Count > most;
        }

        offered.Add(at);
        return [.. changes];
    }

    /// <summary>How far each request will have come once so many changes of the last offer are committed.</summary>
    public RequestReceipt[] ReceiptsAfter(int applied) =>
        [.. ProgressAfter(applied).Select(step => new RequestReceipt(step.Request.Id, step.Progress))];

    /// <summary>Notes the commit, and answers the requests that it completes.</summary>
    public void Advance(int applied)
    {
        var progress = ProgressAfter(applied);
        next = offered[applied];
        progress.ForEach(step => step.Request.Progress = step.Progress);
        foreach (var (request, _) in progress.Where(step => step.Progress == step.Request.Changes.Count))
        {
            request.Done.SetResult();
        }
    }

    private List<(Request Request, int Progress)> ProgressAfter(int applied) =>
    [
        .. items[next..offered[applied]].CountBy(item => item.Request).Select(count => (count.Key, count.Key.Progress + count.Value)),
    ];
}
