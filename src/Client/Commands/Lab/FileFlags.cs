using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Client.Commands;

/// <summary>The flags that settle what a user's file leaves open. Every command that reads one takes them from here.</summary>
internal sealed class FileFlags
{
    private static readonly Option<string>
        Encoding = Flag("--encoding", "name", "The file's encoding, if it is not UTF-8 and has no byte-order mark"),
        Separator = Flag("--separator", "name", "comma, semicolon, tab, space, or one character"),
        Comments = Choice("--comments", "Whether a line that starts with # is a comment", "true", "false"),
        Dates = Choice("--dates", "How to read 01/02/2024", "day-first", "month-first"),
        Mark = Choice("--decimal", "The decimal mark", "point", "comma"),
        Events = Flag("--events", "word=join|leave|crash|skip,…", "Other words or codes for events, as in 0=join,1=crash"),
        Layout = Choice("--layout", "What a row holds, where that is not clear", "edges", "adjacency", "matrix"),
        NameAttribute = Flag("--name-attribute", "attribute", "In GraphML, the attribute with the nodes' names");

    private static readonly Option<bool> Partial =
        new("--partial") { Description = "Load a dump that stops before its end" };

    private readonly Option[] own;
    private readonly Dictionary<string, Option<string>> columns;

    private FileFlags(Option[] own, params (string Role, string Description)[] roles)
    {
        this.own = own;
        columns = roles.ToDictionary(
            each => each.Role, each => Flag($"--{each.Role}-column", "header|number", each.Description));
    }

    public static FileFlags Trace { get; } = new(
        [Events, Dates, Mark],
        ("time", "The column of the times"),
        ("event", "The column of the events"),
        ("node", "The column of the nodes; in an outage table, A,B makes one id of two"),
        ("down", "Read an outage table, with this column as each crash's time"),
        ("up", "The column of each outage's end"));

    public static FileFlags Keys { get; } =
        new([Partial], ("key", "The column of the keys"), ("value", "The column of the values"));

    public static FileFlags Edges { get; } = new(
        [Layout, NameAttribute],
        ("from", "The column of each edge's first node"),
        ("to", "The column of its second node"));

    public Command AddTo(Command command)
    {
        Array.ForEach([.. columns.Values, .. own, Separator, Encoding, Comments], command.Add);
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

    private static Option<string> Flag(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    private static Option<string> Choice(string name, string description, params string[] values) =>
        Flag(name, string.Join('|', values), description).AcceptOnlyFromAmong(values);

    private ReadOptions OptionsOf(Invocation call) => new()
    {
        Encoding = call.Get(Encoding),
        Separator = call.Get(Separator) is not { } name ? null : name.ToLowerInvariant() switch
        {
            "comma" => ',',
            "semicolon" => ';',
            "tab" or "\\t" => '\t',
            "space" => ' ',
            [not ('"' or '\r' or '\n')] => name[0],
            _ => throw OverlayException.BadInput($"'{name}' is not a separator; use {Separator.Description}"),
        },
        Events = call.Get(Events),
        Layout = call.Get(Layout) is { } layout ? Enum.Parse<GraphLayout>(layout, ignoreCase: true) : null,
        NameAttribute = call.Get(NameAttribute),
        Partial = call.Get(Partial),
        Comments = call.Get(Comments)?.Equals("true", StringComparison.Ordinal),
        DayFirst = call.Get(Dates)?.Equals("day-first", StringComparison.Ordinal),
        DecimalComma = call.Get(Mark)?.Equals("comma", StringComparison.Ordinal),
        Columns = columns.Where(column => call.Get(column.Value) is not null)
            .ToDictionary(column => column.Key, column => call.Required(column.Value)),
    };
}
