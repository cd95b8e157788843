namespace OrleansOverlay.Protocols.Hosting;

/// <summary>Opens an epoch after a change of hosts, a lost message or a change of sequencer, and finds out which commits stand.</summary>
/// <remarks>
/// Each host first adopts the epoch, so no step of the past can go on. Then the log is claimed, so no commit of the past can appear.
/// What the log holds at that moment stands, and nothing else does. A host records a commit only after the log has it, so a host that
/// is ahead of the log shows that the store has lost records. They are then made again from what the hosts hold.
/// </remarks>
internal sealed class Fence(DriverContext context, CancellationToken abandoned)
{
    public const string RecordsLost = "the store has lost the nodes' records";
    public const string Upgraded = "the data folders held no links";

    private readonly CommitLog log = context.Log;
    private Layout layout = null!;

    /// <summary>The way to the hosts in the new epoch.</summary>
    public HostCalls Calls { get; private set; } = null!;

    /// <returns>Null if every host is stopping, with its disk. Healing those that stop first would strike their nodes off.</returns>
    public async Task<Layout?> Open(long version, IReadOnlyList<HostId> members, HostId self)
    {
        var (_, _, hosts, options, time, _) = context;
        var surveys = await Task.WhenAll(members.Select(host => hosts(host).Survey().WaitAsync(2 * options.Patience, time, abandoned)));
        var allDraining = surveys.All(survey => survey.Host.Draining);
        if (allDraining && options.IsDurable)
        {
            return null;
        }

        layout = new Layout(
            new Epoch(version, surveys.Max(survey => survey.Epoch?.Census ?? 0) + 1),
            Array.ConvertAll(surveys, survey => allDraining ? survey.Host with { Draining = false } : survey.Host),
            self);
        Calls = new HostCalls(layout.Epoch, hosts, time, options.Patience, abandoned);
        var reports = await Task.WhenAll(members.Select(async host => (Host: host, Has: await Calls.To(host, to => to.Fence(layout)))));

        var isWhole = await log.Claim(abandoned);
        var newest = reports.Select(report => report.Has.LastCommit).MaxBy(commit => commit?.Number ?? -1);
        if (newest?.Number > (log.Last?.Number ?? -1))
        {
            await StartFrom(reports.Where(report => report.Has.LastCommit is not null).Select(report => report.Host), newest, RecordsLost);
        }
        else if (log.Last is null && reports.MaxBy(report => report.Has.Former?.Number ?? -1) is (var holder, { Former: { } former }))
        {
            await StartFrom([holder], former, Upgraded);
        }
        else if (log.Last is null)
        {
            await StartFrom([], new StepRecord(0, [], new Checkpoint()), censusDue: null);
        }
        else if (!isWhole || MayHaveLostSegments(members))
        {
            await log.Rewrite(abandoned);
        }

        return layout;
    }

    /// <summary>A writer that lives on reads no segment, so it would not notice. Its successor could no longer make up for them.</summary>
    private bool MayHaveLostSegments(IReadOnlyList<HostId> members) =>
        !context.Options.IsDurable && log.Slots.Hosts.Where(host => host != default).Except(members).Count() > 1;

    /// <summary>Begins a log with the nodes that these hosts have, in slots that are on no host.</summary>
    private async Task StartFrom(IEnumerable<HostId> holders, StepRecord last, string? censusDue)
    {
        var shares = await Task.WhenAll(holders.Select(host => Calls.Pages(host, (to, page) => to.Salvage(layout.Epoch, page))));
        var pages = shares.SelectMany(share => share).ToList();

        // A step that was cut short may have left a node on two hosts, or two lives of one name.
        Registration[] nodes =
            [.. pages.SelectMany(page => page.Added).OrderByDescending(added => added.Node.Id.Serial).DistinctBy(added => added.Node.Name)];
        var kept = nodes.Select(added => added.Node.Id).ToHashSet();
        var all = RegistryChanges.None with
        {
            Clock = pages.FirstOrDefault()?.Clock ?? default,
            Added = nodes,
            States = [.. pages.SelectMany(page => page.States).Where(state => kept.Contains(state.Actor))],
        };
        log.Replace([new LogEntry(all, new StepRecord(last.Number, [], last.State with { CensusDue = censusDue, Unfinished = null }))]);
        await log.Rewrite(abandoned);
    }
}
