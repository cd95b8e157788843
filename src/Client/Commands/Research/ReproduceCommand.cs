using OrleansOverlay.Lab.Experiments;

namespace OrleansOverlay.Client.Commands;

internal static class ReproduceCommand
{
    private const string Everything = "all";

    public static Command Create()
    {
        var name = new Argument<string?>("name")
        {
            Description = $"The experiment, or '{Everything}'. With no name, lists them",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var folder = new Option<string>("--out") { Description = "Write the table as CSV and the plots as SVG here", HelpName = "dir" };
        var quick = new Option<bool>("--quick") { Description = "Run a small size, in about a second, instead of the published one" };
        var seed = new Option<int>("--seed") { Description = "Fixes every random choice", DefaultValueFactory = _ => 1 };
        return new Command("reproduce", "Run an experiment from the papers, and show the published figures beside ours")
        {
            name, folder, quick, seed,
        }.Runs(call => call.Get(name) is { } chosen
            ? Run(call, chosen, call.Get(quick) ? ExperimentSize.Quick : ExperimentSize.Published, call.Get(seed), call.Get(folder))
            : Task.FromResult(List(call.Output)));
    }

    private static int List(Output output) => output.Result(
        new { Experiments = Catalog.All.Select(experiment => new { experiment.Name, experiment.Source, experiment.Summary }) },
        () => Output.Table(
            ["experiment", "source", "measures"],
            Catalog.All.Select(experiment => new object?[] { experiment.Name, experiment.Source, experiment.Summary })));

    private static async Task<int> Run(Invocation call, string name, ExperimentSize size, int seed, string? folder)
    {
        var experiments = name.Equals(Everything, StringComparison.OrdinalIgnoreCase) ? Catalog.All : [Catalog.Find(name)];
        if (folder is not null)
        {
            // A folder that cannot be made should fail before the work, not after it.
            Directory.CreateDirectory(folder.Length > 0 ? folder : throw OverlayException.BadInput("--out needs the name of a folder"));
        }

        List<ExperimentResult> results = [];
        List<string> files = [];
        foreach (var experiment in experiments)
        {
            var result = await Output.WithProgress(experiment.Name, progress =>
                Task.Run(() => experiment.Run(size, seed, progress, call.Cancellation)).WaitAsync(call.Cancellation));
            var written = folder is null ? [] : ResultFiles.Write(result, folder);
            results.Add(result);
            files.AddRange(written);
            if (!call.Output.IsJson)
            {
                Show(result, written);
            }
        }

        var rows = results.SelectMany(result => result.Rows.Select(row =>
            new
            {
                Experiment = result.Experiment.Name,
                row.What,
                row.Published,
                row.Measured,
                row.Spread,
                row.Relation,
                row.Ideal,
                row.Agrees,
            }));
        return call.Output.Result(
            new { Name = name, Size = size, Seed = seed, Rows = rows, Notes = results.SelectMany(result => result.Notes), Files = files },
            () => Output.Note(folder is null ? "Add --out DIR for the CSV and the plots." : $"Wrote {files.Count} files."));
    }

    private static void Show(ExperimentResult result, IReadOnlyList<string> files)
    {
        var size = result.Size == ExperimentSize.Quick ? "quick" : "published";
        Output.Line($"{result.Experiment.Name} ({result.Experiment.Source}), {size} size, seed {result.Seed}");
        Output.Table(["what", "published", "measured", "± (95%)", "agrees"], result.Rows.Select(row => new object?[]
        {
            row.What,
            row.Published is null ? null : row.Relation switch { Relation.AtMost => "≤ ", Relation.AtLeast => "≥ ", _ => "" } + Figure(
                row.Published),
            Figure(row.Measured), Figure(row.Spread), row.Agrees,
        }));
        foreach (var line in result.Notes.Concat(files))
        {
            Output.Line(line);
        }
    }

    private static string Figure(double? value) => Math.Abs(value ?? 0) switch
    {
        >= 100 => $"{value:#,0}",
        >= 1 or 0 => $"{value:0.##}",
        < 0.001 => $"{value:0.#######}",
        _ => $"{value:G3}",
    };
}
