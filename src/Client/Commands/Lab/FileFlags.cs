using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Client.Commands;

/// <summary>The flags that settle what a user's file leaves open. Every command that reads one takes them from here.</summary>
internal sealed class FileFlags
{
    private static readonly Dictionary<string, char> SeparatorNames = new(StringComparer.OrdinalIgnoreCase)
    {
        ["comma"] = ',',
        ["semicolon"] = ';',
        ["tab"] = '\t',
        ["\\t"] = '\t',
        ["space"] = ' ',
    };

    private readonly Option<string> encoding = new("--encoding")
    {
        Description = "The file's encoding, if it is not Unicode or Windows-1252",
        HelpName = "name",
    };

    private readonly Option<string> separator = new("--separator")
    {
        Description = "comma, semicolon, tab, space, or one character",
        HelpName = "name",
    };

    private readonly Option<bool?> comments = new("--comments")
    {
        Description = "Whether a line that starts with # is a comment",
        HelpName = "true|false",
        Arity = ArgumentArity.ExactlyOne,
    };

    private readonly Option<string> nameAttribute = new("--name-attribute")
    {
        Description = "In GraphML, the attribute that holds each node's name. Default: the nodes' ids",
        HelpName = "attribute",
    };

    private readonly Option<string> dates =
        new Option<string>("--dates") { Description = "How to read 01/02/2024" }.AcceptOnlyFromAmong("day-first", "month-first");

    private readonly Option<string> mark =
        new Option<string>("--decimal") { Description = "The decimal mark" }.AcceptOnlyFromAmong("point", "comma");
    private readonly Option<bool> partial = new("--partial") { Description = "Load a dump although it stops before its end" };
    private readonly Dictionary<string, Option<string>> columns;

    private FileFlags(params (string Role, string Description)[] roles) => columns = roles.ToDictionary(
        each => each.Role, each => new Option<string>($"--{each.Role}-column") { Description = each.Description, HelpName = "header" });

    public static FileFlags Trace { get; } = new(
        ("time", "The column of the times"),
        ("event", "The column of the events"),
        ("node", "The column of the nodes; in an outage table, A,B makes one id of two"),
        ("down", "Read an outage table, with this column as each crash's time"),
        ("up", "The column of each outage's end"));

    public static FileFlags Keys { get; } = new(("key", "The column of the keys"), ("value", "The column of the values"));

    public static FileFlags Edges { get; } = new(("from", "The column of each edge's first node"), ("to", "The column of its second node"));

    public Command AddTo(Command command)
    {
        Option[] forTimes = columns.ContainsKey("time") ? [dates, mark] : [];
        Option[] forGraphs = columns.ContainsKey("from") ? [nameAttribute] : [];
        Option[] forKeys = columns.ContainsKey("key") ? [partial] : [];
        foreach (var option in (Option[])[.. columns.Values, .. forKeys, .. forTimes, .. forGraphs, separator, encoding, comments])
        {
            command.Add(option);
        }

        return command;
    }

    /// <summary>Reads a whole file, and tells the user what was assumed about it.</summary>
    public T Read<T>(Invocation call, string path, Func<UserFile, T> read)
    {
        // Reading changes nothing, so Ctrl-C need not wait for it, or for a pipe that never closes.
        var (file, result) = Task.Run(() =>
        {
            var opened = UserFile.Open(path, OptionsOf(call));
            return (opened, read(opened));
        }).WaitAsync(call.Cancellation).GetAwaiter().GetResult();
        foreach (var note in file.Notes)
        {
            Output.Note($"note: {note}");
        }

        return result;
    }

    private ReadOptions OptionsOf(Invocation call) => new()
    {
        Encoding = call.Get(encoding),
        Separator = call.Get(separator) switch
        {
            null => null,
            [not ('"' or '\r' or '\n') and var letter] => letter,
            var name => SeparatorNames.TryGetValue(name, out var letter)
                ? letter
                : throw OverlayException.BadInput($"'{name}' is not a separator; use comma, semicolon, tab, space, or one character"),
        },
        NameAttribute = call.Get(nameAttribute),
        Partial = call.Get(partial),
        Comments = call.Get(comments),
        Dates = call.Get(dates) switch { null => null, "day-first" => DateOrder.DayFirst, _ => DateOrder.MonthFirst },
        DecimalComma = call.Get(mark) is { } chosen ? chosen == "comma" : null,
        Columns = columns.Where(column => call.Get(column.Value) is not null)
            .ToDictionary(column => column.Key, column => call.Required(column.Value)),
    };
}
