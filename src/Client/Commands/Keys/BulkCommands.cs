using System.Text;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary>The commands that concern many keys.</summary>
internal static class BulkCommands
{
    private const int LongestShown = 60;

    private static readonly Option<string> First = new("--from") { Description = "The first key. Default: the lowest", HelpName = "key" };
    private static readonly Option<string> End = new("--to") { Description = "The key to stop before. Default: none", HelpName = "key" };

    private static readonly Option<int> Limit =
        new Option<int>("--limit") { Description = "At most this many", HelpName = "n", DefaultValueFactory = _ => 100 }
            .Between(1, StoreLimits.MaxPage);

    public static IEnumerable<Command> All =>
    [
        LoadCommand.Create(),
        DumpCommand.Create(),
        new Command("range", "List keys in order, on a kind that keeps them so") { First, End, Limit }.Runs(Range),
        new Command("accept-loss", "Make the ranges whose copies are all gone empty and writable again").Runs(AcceptLoss),
    ];

    public static KeyJson Describe(Entry entry) =>
        KeyCommands.Describe(entry.Key, entry.Value, entry.Version) with { Expires = entry.Deadline?.UtcDateTime };

    private static Task<int> Range(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var (entries, next) = await overlay.Range(call.Get(First), call.Get(End), call.Get(Limit), call.Cancellation);
        var described = entries.Select(Describe);
        return call.Output.Result(
            new { keys = entries.Length, entries = described, next = next?.Key },
            () =>
            {
                Output.Table(
                    ["key", "version", "value"], entries.Select(entry => (object?[])[entry.Key, $"{entry.Version}", Glimpse(entry.Value)]));
                if (next is { } rest)
                {
                    Output.Note($"There may be more, from '{rest.Key}' on.");
                }
            });
    });

    private static string Glimpse(byte[] value) => value.Length <= LongestShown && System.Text.Unicode.Utf8.IsValid(value)
        ? Encoding.UTF8.GetString(value)
        : $"({value.Length:#,0} bytes)";

    private static Task<int> AcceptLoss(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var ranges = (await overlay.Keys.AcceptLoss(call.Cancellation)).Length;
        return call.Output.Result(
            new { ranges }, ranges == 0 ? "Nothing was lost." : $"The keys of {Output.Count(ranges, "lost range")} are now absent.");
    });
}
