namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// The joins, leaves and crashes of a fault run, and what must follow from them. At the end the members are exactly those that were
/// acknowledged, less the nodes without a lease that ran on an evicted silo. Names are used again and old requests are sent again,
/// so a change that is applied twice shows as a node too many, or as one with the metadata of an earlier life.
/// </summary>
internal sealed class Churn(SimulatedCluster cluster, Action<string> log)
{
    private static readonly TimeSpan LongLease = TimeSpan.FromHours(1);

    /// <summary>Well within a receipt's life.</summary>
    private static readonly TimeSpan LatestRetry = TimeSpan.FromSeconds(60);

    private readonly World world = cluster.World;
    private readonly Dictionary<string, Profile> members = [];
    private readonly List<(Change[] Changes, long Id, TimeSpan Sent)> answered = [];
    private readonly HashSet<string> censusReasons = [];
    private readonly SteadyLinks links = new(cluster);
    private string? refused;
    private double leasedShare;
    private int most;
    private int lives;

    public int Count => members.Count;

    public Task Found()
    {
        // A few runs are large enough for a rebuild to take many steps.
        most = world.Chance(0.15) ? 160 : 40;
        leasedShare = world.OneOf([0.3, 0.3, 0.7, 1]);
        cluster.StepEnded += step => _ = step.Census is { } reason && censusReasons.Add(reason);
        cluster.StepEnded += links.Note;
        return Apply(ChangeKind.Join, [.. Names().Take(1 + world.Random.Next(most * 2 / 5))]);
    }

    public async Task Run(Func<bool> isOver)
    {
        for (var joinShare = 0.5; !isOver(); joinShare = world.Chance(0.1) ? world.Random.NextDouble() : joinShare)
        {
            await cluster.Operator.Sleep(world.Between(0, world.Chance(0.5) ? 5 : 400));
            answered.RemoveAll(request => world.Now - request.Sent > LatestRetry);
            if (world.Chance(0.1) && answered.Count > 0)
            {
                await SendAgain(world.OneOf(answered));
                continue;
            }

            var joining = Count < 3 ? world.Chance(0.9) || Count == 0 : world.Chance(joinShare) && Count < most;
            var names = joining ? Names().Except(members.Keys).ToArray() : [.. members.Keys];
            world.Random.Shuffle(names);
            var departure = world.Chance(0.5) ? ChangeKind.Leave : ChangeKind.Crash;
            var count = Math.Min(names.Length, world.Chance(0.8) ? 1 : 2 + world.Random.Next(6));
            await Apply(joining ? ChangeKind.Join : departure, names[..count]);
        }
    }

    /// <summary>Makes sure that the overlay has a node.</summary>
    public Task JoinLast() => Apply(ChangeKind.Join, ["last"]);

    /// <param name="recordsMayBeLost">Whether every copy of some records may have died. Then nothing is promised.</param>
    public IEnumerable<string> Check(OverlayView view, bool recordsMayBeLost)
    {
        if (recordsMayBeLost)
        {
            yield break;
        }

        foreach (var violation in links.Violations)
        {
            yield return violation;
        }

        if (refused is not null)
        {
            yield return $"a request was refused: {refused}";
        }

        foreach (var node in view.Nodes.Where(node => node.Identity.Profile != members.GetValueOrDefault(node.Name)))
        {
            yield return $"{node.Name} is a member, in a life that has ended or was never acknowledged";
        }

        var evicted = cluster.Silos.Except(cluster.Members).SelectMany(silo => silo.Overlay.Everyone).ToList();
        foreach (var (name, profile) in members.ExceptBy(view.Nodes.Select(node => node.Name), member => member.Key))
        {
            if (profile.Lease is not null || !evicted.Exists(node => node.Name == name && node.Profile == profile))
            {
                yield return $"{name} is gone, though it {(profile.Lease is null ? "was on no evicted silo" : "has a lease")}";
            }
        }

        // DEX has no loss that only a census can repair, short of half its nodes.
        if (cluster.Protocol is Protocols.Dex.DexProtocol)
        {
            foreach (var reason in censusReasons.Except([Repairs.MoreThanHalf]))
            {
                yield return $"a census ran because {reason}";
            }
        }
    }

    private IEnumerable<string> Names() => Enumerable.Range(0, most + 10).Select(index => $"n{index}");

    private async Task Apply(ChangeKind kind, string[] names)
    {
        log($"{kind} {string.Join(' ', names)}");
        var changes = Array.ConvertAll(names, name => new Change(kind, name, Profile: kind == ChangeKind.Join ? NewLife() : null));
        var request = (changes, Id: world.Random.NextInt64(1, long.MaxValue), world.Now);
        await Send(changes, request.Id);
        answered.Add(request);
        Array.ForEach(names, name => members.Remove(name));
        foreach (var join in changes.Where(change => change.Kind == ChangeKind.Join))
        {
            members[join.Node] = join.Profile!;
        }
    }

    private Profile NewLife() =>
        new(new Dictionary<string, string> { ["life"] = $"{++lives}" }, world.Chance(leasedShare) ? LongLease : null);

    private Task SendAgain((Change[] Changes, long Id, TimeSpan Sent) request)
    {
        log($"again: {request.Changes[0].Kind} {string.Join(' ', request.Changes.Select(change => change.Node))}");
        return Send(request.Changes, request.Id);
    }

    private async Task Send(Change[] changes, long id)
    {
        try
        {
            await cluster.Apply(changes, id);
        }
        catch (OverlayException refusal) when (refusal.Refusal == Refusal.Duplicate)
        {
            // Only a lost receipt lets this happen.
            log($"refused: {refusal.Message}");
            refused = refusal.Message;
        }
    }
}
