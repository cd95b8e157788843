using System.Diagnostics;
using OrleansOverlay.Client.Local;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Benchmarks;

/// <summary>
/// The longest that any read or write waits while five silos change under it, until the overlay has settled. Half of the callers keep to
/// the keys that have no copy on the silo that is killed, since callers that take any key would all be stuck on the others.
/// </summary>
internal sealed class Waits(Session session, Silos silos, Overlay overlay, Records records)
{
    private const int Count = 5, Nodes = 100, ValueBytes = 1000, Callers = 16;

    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    private readonly CancellationToken cancellation = session.Cancellation;
    private long operations;

    public static async Task<int> Run(Func<Session> newSession, int[] megabytes, bool durable)
    {
        foreach (var size in megabytes)
        {
            await using var session = newSession();
            session.OnDisk = durable;
            var silos = await session.StartSilos(Count, durable);
            var overlay = await silos.Create(Nodes);
            var records = new Records(Mix.Reading(0) with { Keys = size * (1_000_000 / ValueBytes), ValueSize = ValueBytes });
            await new LoadGenerator(records, _ => new OverlayTarget(overlay)).Load(Session.Loaders, session.Cancellation);
            Markdown.Table(
                [$"{size} MB", "Longest wait, s", "Of keys with no copy there, s", "Settled after, s",
                    "Rate while copying, of that at rest"],
                await new Waits(session, silos, overlay, records).Rows());
        }

        return Exit.Done;
    }

    private async Task<List<object[]>> Rows()
    {
        Task Rest() => Task.Delay(4 * session.Length, cancellation);
        await Measure(Rest);
        var rest = await Measure(Rest);
        List<object[]> rows = [Row("nothing", rest)];
        rows.Add(Row("`add-silo`", await Measure(async () => await Ready(await silos.Local.AddSilo(cancellation)))));
        rows.Add(Row("`stop-silo`", await Measure(async () => await Stop((await Cards())[0]))));
        rows.Add(Row("a rolling restart", await Measure(RestartEach)));
        rows.Add(Row("a DEX rebuild", await Measure(Rebuild)));
        var victim = (await silos.Client.Silos(cancellation)).SequencerOf(overlay.Name);
        rows.Add(Row("`kill -9`", await Measure(() => Kill(victim), await KeysWithNoCopyOn(victim.Id))));
        return rows;

        object[] Row(string name, Outcome outcome)
        {
            Output.Note($"{name}: the longest wait was {outcome.Longest:0.000} s");
            return
                [name, outcome.Longest, outcome.Spared ?? (object)"", outcome.Settling, outcome.RateWhileCopying / rest.Rate ?? (object)""];
        }
    }

    private async Task<Outcome> Measure(Func<Task> change, int[]? spared = null)
    {
        using var stop = new CancellationTokenSource();
        var (clock, before) = (Stopwatch.StartNew(), Interlocked.Read(ref operations));
        var callers = Enumerable.Range(0, Callers).Select(caller => Task.Run(() => Call(caller % 2 == 0 ? spared : null, stop.Token)))
            .ToList();
        var copying = RateWhileCopying(stop.Token);
        await change();
        var changed = clock.Elapsed;
        while (!(await overlay.Status(cancellation)).Settled)
        {
            if (clock.Elapsed - changed > Session.Patience)
            {
                throw new TimeoutException("it did not settle");
            }

            await Task.Delay(Poll, cancellation);
        }

        var (took, done) = (clock.Elapsed, Interlocked.Read(ref operations) - before);
        await stop.CancelAsync();
        var longest = await Task.WhenAll(callers);
        return new Outcome(
            longest.Max(), spared is null ? null : longest.Where((_, caller) => caller % 2 == 0).Max(), (took - changed).TotalSeconds,
            done / took.TotalSeconds, await copying);
    }

    /// <returns>Its longest wait, in seconds. A refusal or a wrong value ends the benchmark.</returns>
    private async Task<double> Call(int[]? keys, CancellationToken stop)
    {
        var (random, longest) = (new Random(), TimeSpan.Zero);
        while (!stop.IsCancellationRequested)
        {
            var number = keys is null ? random.Next(records.Count) : keys[random.Next(keys.Length)];
            var (key, floor, started) = (records.Key(number), records.VersionOf(number), Stopwatch.GetTimestamp());
            if (random.Next(2) == 0)
            {
                records.Witness(number, (await overlay.Keys.Put(key, records.NewValue(key, random), null, cancellation)).Version);
            }
            else if (await overlay.Keys.Get(key, cancellation) is not { } found || found.Version < floor
                || !records.IsValueOf(key, found.Value))
            {
                throw new InvalidOperationException($"'{key}' was missing, old or damaged");
            }

            longest = TimeSpan.FromTicks(Math.Max(longest.Ticks, Stopwatch.GetElapsedTime(started).Ticks));
            Interlocked.Increment(ref operations);
        }

        return longest.TotalSeconds;
    }

    private async Task<double?> RateWhileCopying(CancellationToken stop)
    {
        var (seconds, done) = (0.0, 0L);
        while (!stop.IsCancellationRequested)
        {
            var isCopying = (await overlay.Keys.Status(cancellation)).BytesToCopy > 0;
            var (started, before) = (Stopwatch.GetTimestamp(), Interlocked.Read(ref operations));
            await Task.Delay(Poll, cancellation);
            seconds += isCopying ? Stopwatch.GetElapsedTime(started).TotalSeconds : 0;
            done += isCopying ? Interlocked.Read(ref operations) - before : 0;
        }

        return seconds > 0 ? done / seconds : null;
    }

    private async Task<int[]> KeysWithNoCopyOn(HostId victim)
    {
        var copies =
            (await silos.Client.Link.Stores.ServiceOn(victim).StatusOf(overlay.Info.Id.Incarnation).WaitAsync(cancellation)).InSync;
        var partitioning = new Partitioning(copies.Length);
        return [.. Enumerable.Range(0, records.Count)
            .Where(number => copies[partitioning.Of(Position.Hashed(records.Key(number)).Point)] is null)];
    }

    private async Task<SiloCard[]> Cards() => (await silos.Client.Silos(cancellation)).Silos;

    private async Task Ready(SiloProcess silo) => await silo.UntilReady(silos.Client, cancellation);

    private async Task Stop(SiloCard silo)
    {
        await silos.Client.Link.GateOf(silo.Id).Shutdown(drain: true);
        await silos.Local.Silos.Single(process => process.Pid == silo.Pid).EndsWithin(Session.Patience, cancellation);
    }

    private async Task RestartEach()
    {
        foreach (var silo in await Cards())
        {
            await Stop(silo);
            await Ready(await silos.Local.Restart(silo.Name, cancellation));
        }
    }

    private async Task Rebuild()
    {
        for (var p = (await overlay.Status(cancellation)).Gauges["p"]; ;)
        {
            var status = await overlay.Apply(Enumerable.Range(0, 20).Select(_ => Change.Join(silos.NewName())), cancellation);
            if (status.Rebuilding || status.Gauges["p"] != p)
            {
                return;
            }
        }
    }

    private async Task Kill(SiloCard victim)
    {
        await Task.Delay(session.Length, cancellation);
        await silos.Local.Silos.Single(process => process.Pid == victim.Pid).Kill();
    }

    private sealed record Outcome(double Longest, double? Spared, double Settling, double Rate, double? RateWhileCopying);
}
