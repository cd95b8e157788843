using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Client.Commands;

internal static class ClusterCommands
{
    private static readonly TimeSpan LongestDrain = TimeSpan.FromMinutes(6);
    private static readonly TimeSpan LongestGoodbye = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(50);

    private static readonly Option<int> Count =
        new Option<int>("--silos") { Description = "How many", HelpName = "n", DefaultValueFactory = _ => 3 }
            .Between(1, LocalCluster.MaxSilos);

    private static readonly Option<string> Redis =
        new("--membership") { Description = "Keep the membership in Redis", HelpName = "redis://…" };
    private static readonly Option<bool> Durable =
        new("--durable") { Description = "Keep each silo's data on disk. After a stop or a crash, the same command brings them back" };
    private static readonly Argument<string> Name = new("name") { Description = "The silo, as 'cluster status' names it" };

    public static Command Create() => new("cluster", "Start, inspect and stop silos")
    {
        new Command("up", "Start silos on free loopback ports. They outlive this command")
        {
            Count, Redis, Durable, SiloCommand.Settings,
        }.Runs(Up),
        new Command("status", "List the silos").Runs(Status),
        new Command("add-silo", "Start one more silo, which takes a share of the nodes and copies").Runs(AddSilo),
        new Command("stop-silo", "Move a silo's nodes and copies away, then stop it") { Name }.Runs(StopSilo),
        new Command("start-silo", "Start a stopped or killed silo again, with its data") { Name }.Runs(StartSilo),
        new Command("down", "Stop every silo at once. Without --durable that drops the keys, so dump them first").Runs(Down),
    };

    /// <summary>Waits until the cluster's map is as wanted, and the repairs and moves that the change began are over.</summary>
    public static async Task<ClusterMap> Until(OverlayClient client, Func<ClusterMap, bool> wanted, CancellationToken cancellation)
    {
        var deadline = Task.Delay(LongestDrain, cancellation);
        ClusterMap map;
        while (!wanted(map = await client.Silos(cancellation)))
        {
            if (deadline.IsCompletedSuccessfully)
            {
                throw TooSlow();
            }

            await Task.Delay(Poll, cancellation);
        }

        foreach (var overlay in (await client.List(cancellation)).Select(info => new Overlay(client.Link, info)))
        {
            while (await overlay.Status(cancellation) is { WaitingFor: [] } and ({ Repairing: true } or { Store.Settled: false }))
            {
                if (deadline.IsCompletedSuccessfully)
                {
                    throw TooSlow();
                }

                await Task.Delay(Poll, cancellation);
            }
        }

        return map;

        static OverlayException TooSlow() =>
            new(Refusal.OutcomeUnknown, $"the cluster has not settled within {LongestDrain.TotalMinutes} minutes");
    }

    private static LocalCluster Local(Invocation call) =>
        Connection.LocalAt(call.ClusterAddress)
            ?? throw OverlayException.BadInput("this command starts processes here, so --cluster must be a folder");

    private static async Task<int> Up(Invocation call)
    {
        var local = Local(call);
        string[] settings = [.. call.Get(SiloCommand.Settings) ?? [], .. call.ClusterIds];
        await local.Up(call.Get(Count), call.Get(Redis), settings, call.Cancellation, call.Get(Durable));
        var started = local.Silos.Count;
        await using var connection = await Connection.Open(call);
        return Show(call, await Until(
            connection.Client, map => map.Silos.Count(silo => silo is { State: SiloState.Active, Http: not null }) >= started,
            call.Cancellation));
    }

    private static async Task<int> Status(Invocation call)
    {
        await using var connection = await Connection.Open(call);
        return Show(call, await connection.Client.Silos(call.Cancellation));
    }

    private static async Task<int> AddSilo(Invocation call)
    {
        var local = Local(call);
        await using var connection = await Connection.Open(call);
        var added = await local.AddSilo(call.Cancellation);
        return Show(
            call, await Until(connection.Client, map => map.Silos.Any(silo => silo.Pid == added.Pid), call.Cancellation), added.Name);
    }

    private static async Task<int> StartSilo(Invocation call)
    {
        var local = Local(call);
        var started = await (local.Exists ? local.Restart(call.Required(Name), call.Cancellation) : throw Connection.NotRunning(local));
        await using var connection = await Connection.Open(call);
        return Show(call, await Until(connection.Client, map => map.Silos.Any(silo => silo.Pid == started.Pid), call.Cancellation));
    }

    private static async Task<int> StopSilo(Invocation call)
    {
        await using var connection = await Connection.Open(call);
        var map = await connection.Client.Silos(call.Cancellation);
        var silo = map.Named(call.Required(Name));
        if (!map.Silos.Any(other => other.Id != silo.Id && other.State == SiloState.Active))
        {
            throw OverlayException.BadInput($"{silo.Name} is the last silo, so its keys have nowhere to go; use 'overlay cluster down'");
        }

        await connection.Client.Link.GateOf(silo.Id).Shutdown(drain: true);
        map = await Until(connection.Client, now => now.Find(silo.Id) is null, call.Cancellation);
        if (Connection.LocalAt(call.ClusterAddress) is { } local
            && local.Silos.FirstOrDefault(process => process.Pid == silo.Pid) is { } process)
        {
            await process.EndsWithin(LongestGoodbye, call.Cancellation);
            await process.Kill();
            local.Forget(process);
            local.Data.SetRetired(process.Name, true);
        }

        return Show(call, map);
    }

    private static async Task<int> Down(Invocation call)
    {
        var local = Connection.LocalAt(call.ClusterAddress);
        if (local is { Exists: false })
        {
            throw Connection.NotRunning(local);
        }

        long? keys = null;
        try
        {
            using var limit = CancellationTokenSource.CreateLinkedTokenSource(call.Cancellation);
            limit.CancelAfter(LongestGoodbye);
            await using var connection = await Connection.Open(call.ClusterAddress, call.ClusterIds, limit.Token);
            var overlays = (await connection.Client.List(limit.Token)).Select(info => new Overlay(connection.Client.Link, info));
            keys = (await Task.WhenAll(overlays.Select(overlay => overlay.Status(limit.Token)))).Sum(status => status.Store?.Keys ?? 0);

            // Silos that are killed stay listed in Redis, and would hold up the next cluster's start.
            if (local is null or { UsesRedis: true })
            {
                var map = await connection.Client.Silos(limit.Token);
                await Task.WhenAll(map.Silos.Select(silo => connection.Client.Link.GateOf(silo.Id).Shutdown(drain: false)))
                    .WaitAsync(limit.Token);
                await Task.WhenAll(local?.Silos.Select(silo => silo.EndsWithin(LongestGoodbye, call.Cancellation)) ?? []);
            }
        }
        catch (Exception) when (local is not null && !call.Cancellation.IsCancellationRequested)
        {
            // A cluster that does not answer must still come down.
        }

        await (local?.Kill() ?? Task.CompletedTask);
        if (local is { Data.Exists: true })
        {
            return call.Output.Result(
                new { keys }, $"The cluster is down. Its data stays in {local.Data.Root}, for 'overlay cluster up --durable'.");
        }

        return call.Output.Result(
            new { keys },
            keys is null
                ? "The cluster is down. It did not say how many keys it held."
                : $"The cluster is down. It dropped {Output.Count(keys.Value, "key")}.");
    }

    private static int Show(Invocation call, ClusterMap map, string? added = null)
    {
        var silos = map.Silos.Select(silo => new { silo.Name, silo.Pid, silo.State, silo.Http, silo.Gateway, silo.Machine }).ToList();
        var ended = Connection.LocalAt(call.ClusterAddress)?.Silos.Where(silo => !silo.IsRunning());
        var dead = (ended?.Select(silo => silo.Name) ?? map.Down ?? []).Except(silos.Select(silo => silo.Name))
            .ToList();
        return call.Output.Result(new { silos, dead, added }, () =>
        {
            Output.Table(
                ["silo", "state", "pid", "gateway", "http"],
                silos.Select(silo => (object?[])[silo.Name, $"{silo.State}".ToLowerInvariant(), $"{silo.Pid}", silo.Gateway, silo.Http])
                    .Concat(dead.Select(name => (object?[])[name, "dead", "", "", ""])));
        });
    }
}
