namespace OrleansOverlay.Protocols.Hosting;

/// <summary>The requests that arrived during a step. As many as do not touch each other's nodes form the next batch.</summary>
internal sealed class RequestQueue
{
    public const int MaxRequests = 10_000;
    public const int MaxChanges = 100_000;

    private readonly LinkedList<Request> waiting = [];

    public int Count => waiting.Count;

    public bool HasOnlyChanges(int fewerThan) => waiting.Count < fewerThan
        && waiting.All(request => request.Look is null) && waiting.Sum(request => request.Changes.Count) < fewerThan;

    public void Add(Request request)
    {
        if (request.Changes.Count > MaxChanges)
        {
            throw new OverlayException(Refusal.TooLarge, $"a batch may hold {MaxChanges:#,0} changes, not {request.Changes.Count:#,0}");
        }

        if (waiting.Count >= MaxRequests)
        {
            throw new OverlayException(Refusal.Overloaded, $"{MaxRequests:#,0} requests are waiting for this overlay; try again");
        }

        waiting.AddLast(request);
    }

    public void PutBack(IEnumerable<Request> requests)
    {
        foreach (var request in requests.Reverse())
        {
            waiting.AddFirst(request);
        }
    }

    public List<Request> Take(Func<Request, bool> which)
    {
        List<Request> taken = [];
        for (var (place, next) = (waiting.First, waiting.First?.Next); place is not null; (place, next) = (next, next?.Next))
        {
            if (which(place.Value))
            {
                waiting.Remove(place);
                taken.Add(place.Value);
            }
        }

        return taken;
    }

    /// <summary>Takes one look, or changes that can be applied together. A request that cannot be applied is refused here.</summary>
    public List<Request> TakeBatch(CommitLog log, IReadOnlyList<HostId> hosts, int maxNodes)
    {
        List<Request> batch = [];
        var growth = 0;
        var (named, contacts) = (new HashSet<string>(StringComparer.Ordinal), new HashSet<string?>(StringComparer.Ordinal));
        while (waiting.First?.Value is { } next && (batch.Count == 0 || Fits(next)))
        {
            waiting.RemoveFirst();
            if (Admit(next, log, hosts, growth, maxNodes))
            {
                batch.Add(next);
                growth += Roster.Growth(next.Changes.Skip(next.Progress).Where(change => !Batch.IsMoot(change, log.Roster)));
                named.UnionWith(next.Changes.Select(change => change.Node));
                contacts.UnionWith(next.Changes.Select(change => change.Via));
            }
        }

        return batch;

        bool Fits(Request next) => next.Look is null && batch[0].Look is null && named.Count + next.Changes.Count <= MaxChanges
            && !next.Changes.Any(change => named.Contains(change.Node) || contacts.Contains(change.Node) || named.Contains(change.Via!));
    }

    /// <param name="growth">That of the requests ahead of it in its batch.</param>
    /// <returns>False if the request has been answered instead.</returns>
    private static bool Admit(Request request, CommitLog log, IReadOnlyList<HostId> hosts, int growth, int maxNodes)
    {
        request.Progress = Math.Max(request.Progress, log.Registry.Progress(request.Id));
        if (request.Look is null && request.Progress == request.Changes.Count)
        {
            request.Done.SetResult();
            return false;
        }

        try
        {
            if (!request.IsAdmitted && request.Progress == 0)
            {
                var changes = request.IsRetry ? StillToDo(request, log.Roster, hosts) : request.Changes;
                Check(changes, log.Roster, hosts);
                log.Roster.CheckRoom(growth + Roster.Growth(changes), maxNodes);
            }

            request.IsAdmitted = true;
            return true;
        }
        catch (OverlayException refusal)
        {
            request.Done.SetException(refusal);
            return false;
        }
    }

    /// <summary>
    /// What a retry must find possible. Its nodes may have died since the first try. A name that is taken is another's if the caller
    /// named the request, since it has no receipt, and otherwise counts as its own doing.
    /// </summary>
    private static List<Change> StillToDo(Request request, Roster roster, IReadOnlyList<HostId> hosts) =>
    [
        .. request.Changes.Where(change => !Batch.IsMoot(change, roster) || (change.Kind == ChangeKind.Join && request.IsNamedByCaller))
            .Select(change => Batch.Adapt(change, roster, hosts)),
    ];

    private static void Check(IReadOnlyList<Change> changes, Roster roster, IReadOnlyList<HostId> hosts)
    {
        roster.Check(changes);
        foreach (var departure in changes.Where(change => change.IfTicket is not null))
        {
            Ticket.Check(departure.IfTicket, departure.Node, roster[departure.Node].Profile);
        }

        if (changes.Any(change => change.Host is { } host && !hosts.Contains(host)))
        {
            throw OverlayException.BadInput("that silo is stopping, or has not joined the overlay yet");
        }
    }
}
