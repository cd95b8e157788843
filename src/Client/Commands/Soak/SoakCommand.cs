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

    public static Command Create() =>
        new Command("soak", "Simulate clusters under silo deaths, pauses, partitions and lost messages, and check the store's promises")
        {
            Kind, Settings, Seeds, Seed, Transcript,
        }.Runs(Run);

    private static async Task<int> Run(Invocation run)
    {
        var blueprint = Blueprint.Parse(run.Required(Kind), run.Get(Settings) ?? []);
        if (!blueprint.CreateProtocol().HasKeySpace)
        {
            throw OverlayException.BadInput(
                $"{blueprint.Kind} stores no keys, so there is nothing to soak; use a kind that does, such as dex");
        }

        var reports = run.Get(Transcript) ? [FaultRun.Run(blueprint, run.Get(Seed), Output.Note)] : await RunAll(run, blueprint);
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

    private static Task<FaultReport[]> RunAll(Invocation run, Blueprint blueprint) => Output.WithProgress("Soaking", async progress =>
    {
        var (reports, first, done) = (new FaultReport[run.Get(Seeds)], run.Get(Seed), 0);
        await Parallel.ForAsync(0, reports.Length, run.Cancellation, (index, _) =>
        {
            reports[index] = FaultRun.Run(blueprint, first + index);
            progress((double)Interlocked.Increment(ref done) / reports.Length);
            return default;
        });
        return reports;
    });

    private static SortedDictionary<T, long> Total<T>(IEnumerable<KeyValuePair<T, int>> counts)
        where T : notnull =>
            new(counts.GroupBy(count => count.Key).ToDictionary(same => same.Key, same => same.Sum(count => (long)count.Value)));

    private static string List<T>(SortedDictionary<T, long> counts)
        where T : notnull => counts.Count == 0 ? "none" : string.Join(", ", counts.Select(count => $"{count.Value:#,0} {count.Key}"));
}
