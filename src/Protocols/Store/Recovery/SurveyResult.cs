using System.Collections.Immutable;

namespace OrleansOverlay.Protocols.Store;

/// <summary>Dormant copies that may count again.</summary>
/// <param name="Hosts">The first of them leads.</param>
/// <param name="IsForced">Whether an operator has given up on the rest of the list.</param>
internal sealed record Restart(MemberList List, HostId[] Hosts, bool IsForced);

/// <summary>What all hosts together have of one range.</summary>
internal sealed record RangeState(KeyRange Range)
{
    /// <summary>Whether some host counts, has just done so, or is about to.</summary>
    public bool IsLive { get; init; }

    /// <summary>The list under which it is served.</summary>
    public MemberList? Served { get; init; }

    /// <summary>The list of some counted copy.</summary>
    public MemberList? Counted { get; init; }

    public bool IsDeferred { get; init; }

    public Restart? Restart { get; init; }

    public string[] WaitingFor { get; init; } = [];

    /// <summary>Whether no host has a copy that could ever serve again.</summary>
    public bool CanStartAfresh { get; init; }

    /// <summary>The highest that any host has.</summary>
    public long Generation { get; init; }
}

/// <summary>
/// One answer from every live host, and what follows from them. After a full stop, the last to fail decide. Before anything is served
/// under a new list, some member of the old one has synced it, or has marked the old one as having heirs. So if every member of a list
/// is back, each with that list or an earlier one, nothing was served under a later one. Past a mark, every known disk must be back.
/// </summary>
internal sealed class SurveyResult
{
    private readonly string[] without;

    /// <param name="without">The silos that an operator has given up.</param>
    public SurveyResult(KeyRange[] ranges, SurveyPage[] pages, string[] without)
    {
        (Ranges, Pages, this.without) = (ranges, pages, without);
        var held = new RangeMap<ImmutableStack<(Holder, Holding)>>([]);
        foreach (var (holder, holding) in pages.SelectMany(page => page.Holdings, (page, holding) => (page.Holder, holding)))
        {
            held.Pieces(holding.Range).ToList().ForEach(piece => held.Set(piece.Range, piece.Value.Push((holder, holding))));
        }

        States = [.. ranges.SelectMany(held.Pieces).Select(piece => Judge(piece.Range, [.. piece.Value]))];
    }

    public KeyRange[] Ranges { get; }

    public SurveyPage[] Pages { get; }

    public List<RangeState> States { get; }

    private RangeState Judge(KeyRange range, List<(Holder Holder, Holding Holding)> held)
    {
        var live = held.ConvertAll(one => one.Holding).FindAll(holding => holding.Kind is not (HoldingKind.Dormant or HoldingKind.Damaged));
        if (live.Count > 0)
        {
            return new RangeState(range)
            {
                IsLive = true,
                Served = live.Find(holding => holding.Kind != HoldingKind.Counted)?.List,
                Counted = live.Find(holding => holding.List is not null)?.List,
                IsDeferred = live.Exists(holding => holding.Kind == HoldingKind.Deferred),
            };
        }

        var generation = held.Select(one => one.Holding.List!.Generation).DefaultIfEmpty().Max();
        var lists = held.Select(one => one.Holding.List!).Where(list => list.Generation == generation)
            .OrderByDescending(list => list.Number).ToList();
        var found = new RangeState(range) { Generation = generation };
        var absent = Pages.SelectMany(page => page.Absent).ToList();
        if (lists.Find(list => list.Members.All(member => Witness(list, member) is not null) && (absent is [] || !HasHeirs(list)))
            is { } current)
        {
            // With the keys of every member damaged, the range is lost, and older copies must not stand in.
            return Whole(current) is [_, ..] hosts
                ? found with { Restart = new Restart(current, hosts, IsForced: false) }
                : found with { CanStartAfresh = true };
        }

        // A member that is back without the list shows that the group went on, but not with whom. Then any absent disk may matter.
        var latest = lists.FirstOrDefault();
        var away = latest?.Members.Where(member => !IsBack(member)).ToList() ?? [];
        var isOvertaken = latest is null || HasHeirs(latest)
            || latest.Members.Any(member => IsBack(member) && Witness(latest, member) is null);
        var needed = isOvertaken ? away.Concat(absent) : away;
        string[] waitingFor = [.. needed.Select(member => member.Name).Except(without)];
        var usable = lists.Find(list => Whole(list).Length > 0);
        return waitingFor.Length == 0 && without.Length > 0 && usable is not null
            ? found with { Restart = new Restart(usable, Whole(usable), IsForced: true) }
            : found with { WaitingFor = waitingFor, CanStartAfresh = usable is null || waitingFor.Length == 0 };

        bool HasHeirs(MemberList list) => lists.Exists(other => other.Rank == list.Rank && other.MayHaveHeirs);

        bool IsBack(Holder member) => member.Disk != 0 && Array.Exists(Pages, page => page.Holder.Disk == member.Disk);

        (Holder Holder, Holding Holding)? Witness(MemberList list, Holder member) =>
            held.FindIndex(one => one.Holder.Disk == member.Disk && one.Holding.List!.Rank.CompareTo(list.Rank) <= 0) is >= 0 and var index
                ? held[index]
                : null;

        HostId[] Whole(MemberList list) => [.. list.Members.Select(member => Witness(list, member))
            .Where(one => one?.Holding.Kind == HoldingKind.Dormant).Select(one => one!.Value.Holder.Host)];
    }
}
