namespace OrleansOverlay.Protocols.Store;

// The leader's part of the upgrade that UpgradeMark describes. What an operator consents to is kept only until the
// table has it or the upgrade has ended, so a new leader asks again.
internal sealed partial class Leader
{
    /// <summary>Past any version that a folder which is not read may have had.</summary>
    private const long VersionLeap = 1L << 34;

    private readonly Dictionary<long, KeyRange[]> acceptedLosses = [];
    private string[] givenUpFolders = [];

    private UpgradePlan? PlanUpgrade(Survey survey)
    {
        var named = requests.Select(request => request.Amendment).OfType<RecoverWithout>()
            .SelectMany(recovery => recovery.Silos);
        string[] givenUp = [.. givenUpFolders.Union(named)];
        var plan = UpgradePlan.Of(survey, givenUp);
        givenUpFolders = plan is { Awaited: [] } && !ReferenceEquals(plan.Mark, committed?.Upgrade) ? givenUp : [];
        if (plan is { Awaited: [], Conflict: null })
        {
            AcceptOldLosses(plan);
        }

        return plan;
    }

    private void AcceptOldLosses(UpgradePlan plan)
    {
        foreach (var (space, ranges) in plan.Lost)
        {
            if (requests.Find(request => request.Amendment == new AcceptLoss(space.Id)) is { } request)
            {
                acceptedLosses[space.Id] = ranges;
                requests.Remove(request);
                request.SetResult(new Emptied(ranges));
            }
        }
    }

    /// <returns>Why the upgrade needs an operator or more silos; null if it can go on.</returns>
    private string? Hindrance(UpgradePlan plan)
    {
        if (plan.Conflict is { } name)
        {
            return $"has folders of two clusters of release 0.2, each with an overlay '{name}'; stop the silos of one";
        }

        if (plan.Awaited.Length > 0)
        {
            return "needs all the data folders of release 0.2 to take them over";
        }

        var lost = plan.Lost.Where(loss =>
            !acceptedLosses.TryGetValue(loss.Key.Id, out var accepted) || !accepted.SequenceEqual(loss.Value));
        return lost.Select(loss => loss.Key.Name).FirstOrDefault() is { } overlay
            ? $"finds no whole copy of some keys of '{overlay}' in the folders of release 0.2; " +
                $"'overlay accept-loss --overlay {overlay}' goes on without them"
            : null;
    }

    private async Task<TimeSpan?> HoldUpgrade(Survey survey, UpgradePlan plan, string reason)
    {
        // It has no seats, and is never proposed. The silos list the overlays by it, so that an operator can ask for
        // their status.
        Space[] spaces = [.. plan.Spaces.Select(space => new Space(space, []))];
        var listing = new PartitionTable(Cluster: 0, IsDurable: true, Version: default, Seats: [], spaces);
        var recoveries = requests.FindAll(request => request.Amendment is RecoverWithout);
        if (!await StandStill(survey, reason, plan.Awaited, listing))
        {
            return null;
        }

        requests.RemoveAll(recoveries.Contains);
        recoveries.ForEach(recovery => recovery.SetResult(new Accepted()));
        RefuseAll($"the store {reason}");
        graceBegan = null;
        return requests.Count > 0 ? TimeSpan.Zero : Timeout.InfiniteTimeSpan;
    }

    /// <summary>
    /// Takes the upgrade one step on from a committed table. No other change is made meanwhile, but a recovery.
    /// </summary>
    private async Task<TimeSpan?> Upgrade(Survey survey, Planner planner, UpgradePlan plan)
    {
        RefuseAll($"the store {Importer.Reason}");
        var table = committed!;
        var version = table.Version with { Number = table.Version.Number + 1 };
        var next = table with { Version = version, Upgrade = plan.Mark };
        if (!ReferenceEquals(plan.Mark, table.Upgrade))
        {
            return await Commit(survey, next);
        }

        if (Amend(planner) is { } recovered)
        {
            return await Commit(survey, recovered);
        }

        if (!Array.Exists(table.Seats, seat => seat.IsStaying))
        {
            return Timeout.InfiniteTimeSpan;
        }

        if (plan.Mark.Stage == UpgradeStage.Begun)
        {
            return await Commit(survey, WithOldSpaces(survey, next, plan));
        }

        var replies = await Task.WhenAll(plan.Imports.Select(share => Ask(share.Host, share.Import)));
        if (Array.TrueForAll(replies, reply => reply is Accepted))
        {
            return await Commit(survey, next with { Upgrade = plan.Mark with { Stage = UpgradeStage.Done } });
        }

        return replies.Contains(null) ? null : planner.Wait ?? Timeout.InfiniteTimeSpan;
    }

    private PartitionTable WithOldSpaces(Survey survey, PartitionTable table, UpgradePlan plan)
    {
        foreach (var space in plan.Spaces)
        {
            table = new Planner(survey, table, store.Settings, store.Time).Amend(new CreateSpace(space))!;
        }

        var floor = plan.Version + VersionLeap;
        return table with
        {
            Spaces = [.. table.Spaces.Select(AboveFloor)],
            Upgrade = plan.Mark with { Stage = UpgradeStage.Importing },
        };

        Space AboveFloor(Space space) => space with { VersionFloor = Math.Max(space.VersionFloor, floor) };
    }
}
