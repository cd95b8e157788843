using System.Text.Json;
using OrleansOverlay.Client.Bench;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

internal static class BenchCommand
{
    private const int DefaultCallers = 64, DefaultSeconds = 10, ScratchNodes = 100;

    /// <summary>The most that the callers of a load have under way.</summary>
    private const int LoadBytes = 16 << 20;

    private static readonly Argument<string> Workload =
        new("workload") { Description = "A YCSB property file. Flags override it", Arity = ArgumentArity.ZeroOrOne };

    private static readonly Option<int?> Callers =
        new Option<int?>("--callers") { Description = "Requests under way at once. Default: 64", HelpName = "n" }
            .Between(1, LoadGenerator.MaxCallers);

    private static readonly Option<double?> Seconds =
        new Option<double?>("--seconds") { Description = "How long to measure. Default: 10", HelpName = "s" }
            .Between(0.1, LoadGenerator.MaxSeconds);

    private static readonly Option<double?> WarmUp =
        new Option<double?>("--warm-up") { Description = "Seconds of load before that. Default: a fifth as long, up to 10", HelpName = "s" }
            .Between(0, 3600);

    private static readonly Option<double?> ReadShare =
        new Option<double?>("--read-share") { Description = "The share of reads; the rest are writes. Default: 0.5", HelpName = "0…1" }
            .Between(0, 1);

    private static readonly Option<int?> ValueSize =
        new Option<int?>("--value-size") { Description = "Default: 100", HelpName = "bytes" }.Between(0, StoreLimits.MaxValueBytes);

    private static readonly Option<int?> Keys =
        new Option<int?>("--keys") { Description = "How many to load first. Default: 10,000, or fewer if they are large", HelpName = "n" }
            .Between(1, Mix.MaxKeys);

    private static readonly Option<string> Kind =
        new("--kind") { Description = $"Measure a temporary overlay of this kind, with {ScratchNodes} nodes", HelpName = "kind" };

    public static Command Create() => new Command("bench", "Put load on a live cluster, on keys of its own that it deletes afterwards")
    {
        Workload, Callers, Seconds, WarmUp, ReadShare, ValueSize, Keys, Kind,
    }.Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        var file = call.Get(Workload) is { } path ? Read(path) : null;
        var records = new Records(MixOf(call, file));
        var kind = call.Get(Kind) is { } name ? Blueprint.Parse(name) : null;
        var (callers, seconds) =
            (call.Get(Callers) ?? file?.Callers ?? DefaultCallers, call.Get(Seconds) ?? file?.Seconds ?? DefaultSeconds);
        OverlayId.CheckName(call.OverlayName);

        await using var connection = await Connection.Open(call);
        var own = kind is null ? await Existing(call, connection.Client, records.Mix) : null;
        var overlay = own ?? await connection.Client.Create(
            $"bench-{Random.Shared.Next(1 << 24):x6}",
            kind ?? Blueprint.Parse(records.Mix.Scans ? "skip-graph" : "dex"),
            cancellation: call.Cancellation);
        try
        {
            if (records.Mix.Scans && !IsOrdered(overlay))
            {
                throw OverlayException.BadInput(
                    $"the workload scans, and {overlay.Info.Blueprint.Kind} does not keep keys in order; use --kind skip-graph");
            }

            var target = new OverlayTarget(overlay);
            var load = new LoadGenerator(records, _ => target);
            if (own is null)
            {
                await Populate(overlay, records, call.Cancellation);
            }

            try
            {
                return Report(call, overlay, records.Mix, callers, await Measure(call, load, callers, seconds));
            }
            finally
            {
                if (own is not null)
                {
                    await DeleteKeys(own, load);
                }
            }
        }
        finally
        {
            if (own is null)
            {
                await connection.Client.Drop(overlay.Name, CancellationToken.None);
            }
        }
    }

    private static YcsbFile Read(string path)
    {
        if (path != "-" && !File.Exists(path))
        {
            throw OverlayException.BadInput($"there is no file '{path}'");
        }

        using var reader = path == "-" ? Console.In : File.OpenText(path);
        return new YcsbFile(path, reader);
    }

    private static Mix MixOf(Invocation call, YcsbFile? file)
    {
        var mix = file?.ReadMix() ?? Mix.Reading(0.5);
        var size = call.Get(ValueSize) ?? mix.ValueSize;
        return mix with
        {
            Weights = call.Get(ReadShare) is { } share ? Mix.Reading(share).Weights : mix.Weights,
            Keys = call.Get(Keys) ?? (file is null ? Math.Min(mix.Keys, 8 * LoadBytes / (size + 1)) : mix.Keys),
            ValueSize = size,
        };
    }

    /// <returns>Null where no overlay was named and the default one cannot take the load.</returns>
    private static async Task<Overlay?> Existing(Invocation call, OverlayClient client, Mix mix) =>
        call.OverlayName != Connection.DefaultOverlay ? await client.Open(call.OverlayName, call.Cancellation)
        : await client.Find(call.OverlayName, call.Cancellation) is { } overlay
            && (!mix.Scans || IsOrdered(overlay)) && (await overlay.Status(call.Cancellation)).Nodes > 0 ? overlay
        : null;

    private static bool IsOrdered(Overlay overlay) =>
        overlay.Protocol.HasKeySpace && overlay.Protocol.Locate("key") == Position.Ordered("key");

    // The nodes are named like keys, so that an ordered kind shares the keys out among them.
    private static async Task Populate(Overlay overlay, Records records, CancellationToken cancellation)
    {
        Output.Note($"Using a temporary {overlay.Info.Blueprint.Kind} overlay of {ScratchNodes} nodes.");
        var spacing = Math.Max(1, records.Mix.InsertsInOrder ? records.Count / ScratchNodes : 1);
        await overlay.Apply(Enumerable.Range(0, ScratchNodes).Select(node => Change.Join(records.Key(node * spacing))), cancellation);
        await overlay.Settle(TimeSpan.FromMinutes(1), cancellation);
    }

    private static async Task<LoadResult> Measure(Invocation call, LoadGenerator load, int callers, double seconds)
    {
        var mix = load.Records.Mix;
        Output.Note($"Loading {Output.Count(mix.Keys, "key")}, then running {Output.Count(callers, "caller")} for {seconds:0.#} s.");
        await load.Load(Math.Min(1024, LoadBytes / (mix.ValueSize + 1)), call.Cancellation);
        var warmUp = await load.Run(mix, callers, TimeSpan.FromSeconds(call.Get(WarmUp) ?? Math.Min(10, seconds / 5)), call.Cancellation);
        return warmUp.Wrong > 0 ? warmUp : await load.Run(mix, callers, TimeSpan.FromSeconds(seconds), call.Cancellation);
    }

    private static async Task DeleteKeys(Overlay overlay, LoadGenerator load)
    {
        try
        {
            await load.ForEachKey(1024, async (_, number) => await overlay.Keys.Delete(load.Records.Key(number)), CancellationToken.None);
        }
        catch (OverlayException refusal)
        {
            Output.Note($"Keys that start with '{load.Records.End[..^1]}' may be left behind: {refusal.Message}");
        }
    }

    private static int Report(Invocation call, Overlay overlay, Mix mix, int callers, LoadResult result)
    {
        var all = result.All;
        var each = result.Each.ToDictionary(row => JsonNamingPolicy.CamelCase.ConvertName($"{row.Request}"), row => row.Latencies);
        var document = new
        {
            overlay.Info.Blueprint.Kind,
            callers,
            mix.Keys,
            mix.ValueSize,
            seconds = Math.Round(result.Elapsed.TotalSeconds, 3),
            all.Operations,
            all.OpsPerSecond,
            all.P50Ms,
            all.P90Ms,
            all.P99Ms,
            all.P999Ms,
            all.MaxMs,
            result.Errors,
            result.Wrong,
            requests = each,
        };
        call.Output.Result(document, () => Output.Table(
            ["request", "count", "a second", "p50 ms", "p90 ms", "p99 ms", "p99.9 ms", "max ms"],
            each.Append(new("all", all)).Select(row => Cells(row.Key, row.Value))));
        return result.Wrong > 0 ? Exit.Fail(Exit.No, $"{Output.Count(result.Wrong, "read")} failed the check; first, {result.FirstWrong}")
            : result.Errors > 0
                ? Exit.Fail(Exit.Unreachable, $"{Output.Count(result.Errors, "request")} failed; first, {result.FirstError}")
            : Exit.Done;

        static object?[] Cells(string name, Latencies row) =>
            [name, row.Operations, Math.Round(row.OpsPerSecond), row.P50Ms, row.P90Ms, row.P99Ms, row.P999Ms, row.MaxMs];
    }
}
