using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using Spectre.Console;

namespace OrleansOverlay.Client;

/// <summary>Results go to standard output, as JSON or for people. Progress and notes go to standard error.</summary>
internal sealed class Output(bool json)
{
    /// <summary>A pipe has no width, and a table that wraps there is hard to search.</summary>
    private const int PipeWidth = 400;

    public static JsonSerializerOptions JsonOptions { get; } = new(JsonSerializerDefaults.Web)
    {
        WriteIndented = true,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.CamelCase) },
    };

    public static JsonSerializerOptions OneLine { get; } = new(JsonOptions) { WriteIndented = false };

    public bool IsJson => json;

    /// <summary>
    /// Writes a command's result: the document with <c>--json</c>, and otherwise whatever <paramref name="forPeople"/> writes.
    /// </summary>
    public int Result(object document, Action forPeople, int exitCode = Exit.Done)
    {
        if (json)
        {
            Console.Out.WriteLine(JsonSerializer.Serialize(document, JsonOptions));
        }
        else
        {
            forPeople();
        }

        return exitCode;
    }

    public int Result(object document, string line, int exitCode = Exit.Done) => Result(document, () => Line(line), exitCode);

    /// <summary>Writes one item of a stream that has no end, and so cannot be one document: a line of JSON, or lines for people.</summary>
    public void Event(object document, List<string> lines) => (json ? [JsonSerializer.Serialize(document, OneLine)] : lines).ForEach(Line);

    public static void Line(string text) => Console.Out.WriteLine(Printable(text));

    public static void Note(string text) => Console.Error.WriteLine(Printable(text));

    /// <summary>Cells are shown as text, never as markup.</summary>
    public static void Table(string[] headers, IEnumerable<object?[]> rows)
    {
        var table = new Table().Border(TableBorder.Rounded).BorderColor(Color.Grey);
        table.AddColumns([.. headers.Select(header => new TableColumn(new Text(header, new Style(decoration: Decoration.Bold))))]);
        foreach (var row in rows)
        {
            table.AddRow(row.Select(Cell));
        }

        Terminal(Console.Out, Console.IsOutputRedirected).Write(table);
    }

    /// <summary>A name and a value on each line. A fact whose value is null is left out.</summary>
    public static void Facts(params IEnumerable<(string Name, object? Value)> facts)
    {
        var shown = facts.Where(fact => fact.Value is not null).ToList();
        var width = shown.Max(fact => fact.Name.Length);
        shown.ForEach(fact => Line($"{fact.Name.PadRight(width)}  {Show(fact.Value)}"));
    }

    /// <summary>Runs long work under a progress bar, if standard error is a terminal. The work reports the share that is done.</summary>
    public static Task<T> WithProgress<T>(string what, Func<Action<double>, Task<T>> work) => Console.IsErrorRedirected
        ? work(_ => { })
        : Terminal(Console.Error, redirected: false).Progress().AutoClear(true)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new ElapsedTimeColumn())
            .StartAsync(context =>
            {
                var task = context.AddTask(Markup.Escape(Printable(what)), maxValue: 1);
                return work(done => task.Value = done);
            });

    public static string Count(long count, string noun) => $"{count:#,0} {noun}{(count == 1 ? "" : "s")}";

    /// <summary>Keeps users' text from moving the cursor or starting a new line.</summary>
    public static string Printable(string text) => string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter));

    private static Text Cell(object? value) => new(Printable(Show(value)));

    private static string Show(object? value) => value switch
    {
        int or long => $"{value:#,0}",
        double number => $"{number:#,0.####}",
        bool yes => yes ? "yes" : "no",
        _ => value?.ToString() ?? "",
    };

    private static IAnsiConsole Terminal(TextWriter writer, bool redirected)
    {
        var console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(writer),
            Ansi = redirected ? AnsiSupport.No : AnsiSupport.Detect,
            Interactive = redirected ? InteractionSupport.No : InteractionSupport.Yes,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        if (redirected || console.Profile.Width <= 0)
        {
            console.Profile.Width = PipeWidth;
        }

        return console;
    }
}
