using OrleansOverlay.Lab.Faults;

namespace OrleansOverlay.Client.Commands;

/// <summary><c>overlay soak</c>: many seeded lives of a simulated cluster under faults, each checked at its end.</summary>
internal static class SoakCommand
{
    private const int FailuresShown = 20;

    private static readonly Option<string> Kind = new("--kind") { Description = "The kind of overlay", DefaultValueFactory = _ => "dex" };
    private static readonly Option<string[]> Settings = new("--set") { Description = "A setting of the kind", HelpName = "key=value" };

    private static readonly Option<int> Seeds =
        new Option<int>("--seeds") { Description = "How many seeds to run", DefaultValueFactory = _ => 2000 }.Between(1, 1_000_000);

    private static readonly Option<int> Seed =
        new Option<int>("--seed") { Description = "The first seed", DefaultValueFactory = _ => 1 }.Between(0, 1_000_000_000);

    private static readonly Option<bool> Transcript =
        new("--transcript") { Description = "Run the first seed alone, and tell what happens in it" };

    private static readonly Option<bool> Durable =
        new("--durable") { Description = "Give the silos disks, and add power losses and disk faults" };
    private static readonly Option<bool> NoKeys = new("--no-keys") { Description = "Try the topology alone, which is quicker" };
    private static readonly Option<bool> NoNodes = new("--no-nodes") { Description = "Try the store alone, which is quicker" };

    private static readonly Option<int?> Kills =
        new Option<int?>("--kills") { Description = "Use real silo processes, until this many have been killed" }.Between(1, 100_000);

    public static Command Create() =>
        new Command("soak", "Simulate clusters under silo deaths, pauses, partitions and lost messages, and check the store's promises")
        {
            Kind, Settings, Seeds, Seed, Transcript, Durable, NoKeys, NoNodes, Kills,
        }.Runs(Run);

    private static async Task<int> Run(Invocation run)
    {
        var blueprint = Blueprint.Parse(run.Required(Kind), run.Get(Settings) ?? []);
        var options = new FaultOptions(run.Get(Durable), HasKeys: !run.Get(NoKeys), HasNodes: !run.Get(NoNodes));
        if (run.Get(Kills) is { } kills)
        {
            return blueprint.CreateProtocol().HasKeySpace && options.HasKeys
                ? await LiveSoak.Run(run, blueprint, kills, run.Get(Seed), options.IsDurable)
                : throw OverlayException.BadInput(
                    "--kills checks keys, so it needs a kind that stores them, such as dex, and not --no-keys");
        }

        var reports = run.Get(Transcript)
            ? [FaultRun.Run(blueprint, run.Get(Seed), options, Output.Note)]
            : await RunAll(run, blueprint, options);
        var failed = reports.Where(report => report.Violations.Count > 0).ToList();
        var result = new
        {
            Ok = failed.Count == 0,
            Seeds = reports.Length,
            Operations = reports.Sum(report => (long)report.Operations),
            Steps = reports.Sum(report => report.Steps),
            Censuses = reports.Sum(report => (long)report.Censuses),
            Messages = reports.Sum(report => report.Messages),
            MessagesLost = reports.Sum(report => report.MessagesLost),
            SimulatedSeconds = (long)reports.Sum(report => report.Duration.TotalSeconds),
            SeedsWithLostKeys = reports.Count(report => report.LostKeys > 0),
            Faults = Total(reports.SelectMany(report => report.Faults)),
            Refusals = Total(reports.SelectMany(report => report.Refusals)),
            Failures = failed.Select(report => new { report.Seed, report.Violations }),
        };
        return run.Output.Result(result, Show, result.Ok ? Exit.Done : Exit.No);

        void Show()
        {
            Output.Facts(
                ("seeds passed", $"{result.Seeds - failed.Count:#,0} of {result.Seeds:#,0}"),
                ("operations checked", result.Operations),
                ("steps", result.Steps),
                ("censuses", result.Censuses),
                ("messages", $"{result.Messages:#,0}, of which {result.MessagesLost:#,0} lost"),
                ("simulated seconds", result.SimulatedSeconds),
                ("faults", List(result.Faults)),
                ("refusals", List(result.Refusals)),
                ("seeds with lost keys", result.SeedsWithLostKeys));
            failed.Take(FailuresShown).ToList().ForEach(report => Output.Line($"seed {report.Seed}: {report.Violations[0]}"));
            if (failed.Count > 0 && !run.Get(Transcript))
            {
                Output.Note($"to see one, add --seed {failed[0].Seed} --transcript");
            }
        }
    }

    private static Task<FaultReport[]> RunAll(Invocation run, Blueprint blueprint, FaultOptions options) =>
        Output.WithProgress("Soaking", async progress =>
        {
            var (reports, first, done) = (new FaultReport[run.Get(Seeds)], run.Get(Seed), 0);
            await Parallel.ForAsync(0, reports.Length, run.Cancellation, (index, _) =>
            {
                reports[index] = FaultRun.Run(blueprint, first + index, options);
                progress((double)Interlocked.Increment(ref done) / reports.Length);
                return default;
            });
            return reports;
        });

    private static SortedDictionary<T, long> Total<T>(IEnumerable<KeyValuePair<T, int>> counts)
        where T : notnull =>
            new(counts.GroupBy(count => count.Key).ToDictionary(same => same.Key, same => same.Sum(count => (long)count.Value)));

    public static string List<T>(SortedDictionary<T, long> counts)
        where T : notnull => counts.Count == 0 ? "none" : string.Join(", ", counts.Select(count => $"{count.Value:#,0} {count.Key}"));
}
