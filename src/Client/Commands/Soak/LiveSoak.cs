using System.Diagnostics;
using OrleansOverlay.Client.Local;

namespace OrleansOverlay.Client.Commands;

/// <summary>
/// <c>overlay soak --kills</c>: kills, freezes, adds and drains real silo processes at random under a <see cref="CheckedLoad"/>. It stays
/// within the store's promise as a rollout would: at most two silos go at once, and the next fault comes as soon as their replacements
/// are ready, which is while nodes and keys are still moving.
/// </summary>
internal sealed class LiveSoak(LocalCluster local, Overlay overlay, OverlayClient client, Random random, CancellationToken cancellation)
{
    private const int Silos = 5, Nodes = 60, Megabytes = 20;

    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(3);

    private readonly SortedDictionary<string, long> faults = new(StringComparer.Ordinal);
    private int names;

    private int Kills => (int)faults.GetValueOrDefault("kill");

    public static async Task<int> Run(Invocation call, Blueprint blueprint, int kills, int seed, bool durable)
    {
        var local = new LocalCluster(Directory.CreateTempSubdirectory("overlay-soak-").FullName) { IsOwned = true };
        var exit = Exit.No;
        try
        {
            await local.Up(Silos, null, [], call.Cancellation, durable);
            await using var connection = await Connection.Open(local.Folder, call.Cancellation);
            var overlay = await connection.Client.Create("soak", blueprint, cancellation: call.Cancellation);
            return exit = await new LiveSoak(local, overlay, connection.Client, new Random(seed), call.Cancellation).Run(call, kills);
        }
        finally
        {
            await local.Kill();
            if (exit == Exit.Done)
            {
                Directory.Delete(local.Folder, recursive: true);
            }
            else
            {
                Output.Note($"the silos' logs are in {local.Folder}");
            }
        }
    }

    private static async Task Signal(SiloProcess silo, string signal)
    {
        using var shell = Process.Start("sh", ["-c", $"kill -{signal} {silo.Pid}"]);
        await shell.WaitForExitAsync();
    }

    private async Task<int> Run(Invocation call, int kills)
    {
        var (load, clock) = (new CheckedLoad(overlay, Megabytes), Stopwatch.StartNew());
        await Replenish();
        await load.Fill(cancellation);
        await overlay.Settle(Patience, cancellation);
        while (Kills < kills && load.Violations.Count == 0)
        {
            await load.During(Strike(kills - Kills));
        }

        var status = await overlay.Settle(Patience, cancellation);
        await load.ReadAll(cancellation);
        List<string> violations = [.. load.Violations, .. await overlay.Check(cancellation)];
        violations.AddRange(status.Settled ? [] : ["the overlay did not settle"]);
        var result =
            new { Ok = violations.Count == 0, load.Operations, Faults = faults, load.Refusals, clock.Elapsed.TotalSeconds, violations };
        return call.Output.Result(result, Show, result.Ok ? Exit.Done : Exit.No);

        void Show()
        {
            Output.Facts(
                ("faults", SoakCommand.List(faults)), ("operations checked", result.Operations),
                ("refusals", SoakCommand.List(load.Refusals)),
                ("seconds", (long)result.TotalSeconds), ("violations", violations.Count));
            violations.Take(20).ToList().ForEach(Output.Line);
        }
    }

    private async Task Strike(int killsLeft)
    {
        await Task.Delay(random.Next(500), cancellation);
        var running = local.Silos.Where(silo => silo.IsRunning()).ToArray();
        random.Shuffle(running);
        var choice = random.Next(10);
        if (choice == 0 && running.Length == Silos)
        {
            Count("add", "a silo");
            await (await local.AddSilo(cancellation)).UntilReady(client, cancellation);
        }
        else if (choice <= 1)
        {
            await Replace([running[0]], Drain);
        }
        else if (choice <= 3 && !OperatingSystem.IsWindows())
        {
            await Replace([running[0]], Freeze);
        }
        else
        {
            await Replace(running[..Math.Min(killsLeft, 1 + random.Next(2))], Kill);
        }

        await Replenish();
    }

    // One that is replaced keeps its name, and so its data folder.
    private async Task Replace(SiloProcess[] victims, Func<SiloProcess, Task> end)
    {
        await Task.WhenAll(victims.Select(end).ToList());
        var started = await Task.WhenAll(victims.Select(victim => local.Restart(victim.Name, cancellation)));
        await Task.WhenAll(started.Select(silo => silo.UntilReady(client, cancellation)));
    }

    private Task Kill(SiloProcess silo)
    {
        Count("kill", silo.Name);
        return silo.Kill();
    }

    private async Task Drain(SiloProcess silo)
    {
        Count("drain", silo.Name);
        var card = (await client.Silos(cancellation)).Silos.First(card => card.Pid == silo.Pid);
        await client.Link.GateOf(card.Id).Shutdown(drain: true);
        await Ended(silo);
    }

    // It wakes after its eviction, to find clients' and silos' old calls in its sockets.
    private async Task Freeze(SiloProcess silo)
    {
        Count("freeze", silo.Name);
        var card = (await client.Silos(cancellation)).Silos.First(card => card.Pid == silo.Pid);
        await Signal(silo, "STOP");
        for (var waited = Stopwatch.StartNew(); waited.Elapsed < Patience && (await client.Link.Refresh()).Find(card.Id) is not null;)
        {
            await Task.Delay(100, cancellation);
        }

        await Task.Delay(random.Next(1500), cancellation);
        await Signal(silo, "CONT");
        await Ended(silo);
    }

    private async Task Ended(SiloProcess silo)
    {
        if (!await silo.EndsWithin(Patience, cancellation))
        {
            throw new OverlayException(Refusal.Unavailable, $"{silo.Name} has not ended within {Patience.TotalMinutes} minutes");
        }
    }

    /// <summary>Joins as many nodes as have died with their silos.</summary>
    private async Task Replenish()
    {
        var missing = Nodes - (await overlay.Status(cancellation)).Nodes;
        await overlay.Apply(Enumerable.Range(0, Math.Max(missing, 1)).Select(_ => Change.Join($"n{++names}")), cancellation);
    }

    private void Count(string fault, string victim)
    {
        faults[fault] = faults.GetValueOrDefault(fault) + 1;
        Output.Note($"{fault} {victim} ({Output.Count(Kills, "kill")} so far)");
    }
}
