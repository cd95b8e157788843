using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary>The commands that add, remove and ask single nodes.</summary>
internal static class NodeCommands
{
    private const int MaxCount = 10_000_000;
    private const int MaxNameClashes = 20;

    private static readonly Argument<string[]> Joiners = new("id") { Description = "The new nodes", Arity = ArgumentArity.ZeroOrMore };
    private static readonly Argument<string[]> Members = new("id") { Description = "The nodes", Arity = ArgumentArity.OneOrMore };
    private static readonly Argument<string> Key = new("key");
    private static readonly Option<string> Via = new("--via") { Description = "Their contact. Default: a random member", HelpName = "id" };
    private static readonly Option<string> Silo =
        new("--silo") { Description = "Where they run. Default: the emptiest silo", HelpName = "name" };
    private static readonly Option<string> From =
        new("--from") { Description = "The node where the lookup starts", HelpName = "id", Required = true };

    private static readonly Option<string[]> Metadata =
        new("--meta") { Description = "Something to tell their neighbours", HelpName = "name=text" };

    private static readonly Option<double?> Lease = new Option<double?>("--lease")
    {
        Description = "Crash them when 'overlay renew' has not named them for this long",
        HelpName = "seconds",
    }.Between(Profile.ShortestLease.TotalSeconds, Profile.LongestLease.TotalSeconds);

    private static readonly Option<int?> Count =
        new Option<int?>("--count") { Description = "Add this many nodes, named n1, n2, …", HelpName = "n" }.Between(1, MaxCount);

    private static readonly Option<int> Batch =
        new Option<int>("--batch") { Description = "How many of them join at once", HelpName = "n", DefaultValueFactory = _ => 5000 }
            .Between(1, 100_000);

    public static IEnumerable<Command> All =>
    [
        new Command("join", "Add nodes, and wait for the repair") { Joiners, Count, Batch, Via, Silo, Metadata, Lease }.Runs(Join),
        new Command("leave", "Remove nodes, which hand their work over first") { Members }.Runs(call => Depart(call, ChangeKind.Leave)),
        new Command("crash", "Discard nodes with no hand-over. Their keys survive") { Members }
            .Runs(call => Depart(call, ChangeKind.Crash)),
        new Command("route", "Send a lookup along the overlay's links, and show its path") { Key, From }.Runs(Route),
    ];

    private static Task<int> Join(Invocation call)
    {
        var (names, count) = (call.Get(Joiners) ?? [], call.Get(Count));
        if (names.Length > 0 == count is not null)
        {
            throw OverlayException.BadInput("give either the ids of the new nodes or --count N");
        }

        Array.ForEach(names, Roster.CheckName);
        var profile = Profile.Of(
            call.Get(Metadata)?.Select(entry => entry.Split('=', 2) is [var name, var text]
                ? KeyValuePair.Create(name, text)
                : throw OverlayException.BadInput($"'{entry}' is not metadata; write it as name=text")),
            call.Get(Lease) is { } seconds ? TimeSpan.FromSeconds(seconds) : null);
        return Connection.WithOverlay(call, async overlay =>
        {
            var host = call.Get(Silo) is { } silo ? (await overlay.Link.Refresh()).Named(silo).Id : (HostId?)null;
            Task<OverlayStatus> Admit(IEnumerable<string> joiners) =>
                overlay.Apply(joiners.Select(name => new Change(ChangeKind.Join, name, call.Get(Via), host, profile)), call.Cancellation);

            var status = count is null
                ? await Admit(names)
                : await Output.WithProgress(
                    "Joining", progress => JoinNumbered(overlay, count.Value, call.Get(Batch), Admit, progress, call.Cancellation));
            return Report(call, count ?? names.Length, "joined", status);
        }, create: true);
    }

    private static async Task<OverlayStatus> JoinNumbered(
        Overlay overlay, int count, int batch, Func<IEnumerable<string>, Task<OverlayStatus>> admit, Action<double> progress,
        CancellationToken cancellation)
    {
        var status = await overlay.Status(cancellation);
        for (var (joined, next, clashes) = (0, status.Nodes + 1L, 0); joined < count; progress((double)joined / count))
        {
            List<string> names = [];
            for (int missing; (missing = Math.Min(batch, count - joined) - names.Count) > 0; next += missing)
            {
                var candidates = Enumerable.Range(0, missing).Select(offset => $"n{next + offset}").ToList();
                names.AddRange(candidates.Except(await overlay.MembersAmong(candidates, cancellation)));
            }

            try
            {
                status = await admit(names);
                (joined, clashes) = (joined + names.Count, 0);
            }
            catch (OverlayException refusal) when (refusal.Refusal == Refusal.Duplicate && ++clashes < MaxNameClashes)
            {
                // Another console has just taken some of these names.
                next += Random.Shared.NextInt64(4L * clashes * count);
            }
        }

        return status;
    }

    private static Task<int> Depart(Invocation call, ChangeKind kind) => Connection.WithOverlay(call, async overlay =>
    {
        var names = call.Required(Members);
        var status = await overlay.Apply(names.Select(name => new Change(kind, name)), call.Cancellation);
        return Report(call, names.Length, kind == ChangeKind.Leave ? "left" : "crashed", status);
    });

    private static int Report(Invocation call, int changed, string verb, OverlayStatus status) => call.Output.Result(
        new { changed, status.Nodes, status.Totals.Censuses, status.LastStep },
        $"{Output.Count(changed, "node")} {verb}; the overlay has {status.Nodes:#,0}.");

    private static Task<int> Route(Invocation call)
    {
        StoreLimits.Check(call.Required(Key));
        return Connection.WithOverlay(call, async overlay =>
        {
            var (owner, (hops, names)) = await overlay.Route(call.Required(From), call.Required(Key), call.Cancellation);
            var isWhole = hops < names.Length;
            string[] path = isWhole ? names : [.. names, owner.Name];
            return call.Output.Result(
                new { path, hops, owner = owner.Name },
                $"{string.Join(" → ", isWhole ? names : [.. names, "…", owner.Name])}  ({Output.Count(hops, "hop")})");
        });
    }
}
