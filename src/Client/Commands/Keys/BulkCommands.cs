using System.Text;
using OrleansOverlay.Client.Local;
using OrleansOverlay.Lab.Files;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary>The commands that concern many keys.</summary>
internal static class BulkCommands
{
    private const int LongestShown = 60;

    private static readonly Argument<string> Source = new("file") { Description = "JSON Lines or CSV; - is standard input" };
    private static readonly Argument<string?> Target =
        new("file") { Description = "Default: standard output", Arity = ArgumentArity.ZeroOrOne };
    private static readonly Option<bool> SkipLost = new("--skip-lost") { Description = "Dump what survives, though some ranges are lost" };
    private static readonly Option<string> First = new("--from") { Description = "The first key. Default: the lowest", HelpName = "key" };
    private static readonly Option<string> End = new("--to") { Description = "The key to stop before. Default: none", HelpName = "key" };

    private static readonly Option<int> Limit =
        new Option<int>("--limit") { Description = "At most this many", HelpName = "n", DefaultValueFactory = _ => 100 }
            .Between(1, StoreLimits.MaxPage);

    public static IEnumerable<Command> All =>
    [
        FileFlags.Keys.AddTo(new Command("load", "Put every key of a file. The file is checked whole first") { Source }).Runs(Load),
        new Command("dump", "Write every key as JSON Lines, for 'load'") { Target, SkipLost }.Runs(Dump),
        new Command("range", "List keys in order, on a kind that keeps them so") { First, End, Limit }.Runs(Range),
        new Command("accept-loss", "Make the ranges whose copies are all gone empty and writable again").Runs(AcceptLoss),
    ];

    private static Task<int> Load(Invocation call)
    {
        var file = FileFlags.Keys.Read(call, call.Required(Source), KeyFile.Read);
        return Connection.WithOverlay(call, async overlay =>
        {
            var (store, read) = (overlay.Keys, 0);
            try
            {
                var keys = await Output.WithProgress("Loading", progress => store.PutMany(file.Records.Where(record =>
                {
                    progress((double)++read / file.Count);
                    return !(record.Expires <= DateTimeOffset.UtcNow);
                }).ToAsyncEnumerable(), call.Cancellation));
                var expired = file.Count - keys;
                if (expired > 0)
                {
                    Output.Note($"note: left out {Output.Count(expired, "key")} whose deadline has passed");
                }

                return call.Output.Result(new { keys, expired }, $"Loaded {Output.Count(keys, "key")}.");
            }
            catch (OverlayException refusal)
            {
                throw new OverlayException(
                    refusal.Refusal, $"{refusal.Message} (up to {read:#,0} of {file.Count:#,0} keys were put; loading again is safe)");
            }
        }, create: true);
    }

    private static Task<int> Dump(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var ranges = call.Get(SkipLost) ? Outside((await overlay.Keys.Status(call.Cancellation)).LostRanges) : [KeyRange.All];
        var entries = ranges.ToAsyncEnumerable().SelectMany(range => overlay.Keys.ScanAll(range, call.Cancellation));
        if (call.Get(Target) is not (null or "-") and var path)
        {
            var keys = await WriteWhole(path, entries);
            return call.Output.Result(new { keys }, $"Dumped {Output.Count(keys, "key")} to {path}.");
        }

        if (call.Output.IsJson)
        {
            var all = await entries.Select(Describe).ToListAsync();
            return call.Output.Result(new { format = DumpWriter.Format, keys = all.Count, entries = all }, "");
        }

        await Write(new BufferedStream(Console.OpenStandardOutput()), entries);
        return Exit.Done;
    });

    // A dump that fails must not replace an earlier one, nor pass for a whole one.
    private static async Task<long> WriteWhole(string path, IAsyncEnumerable<Entry> entries)
    {
        if (path.StartsWith("/dev/", StringComparison.Ordinal))
        {
            return await Write(File.OpenWrite(path), entries);
        }

        var partial = $"{path}.partial";
        try
        {
            var keys = await Write(File.Create(partial), entries);
            WholeFile.Replace(path, partial);
            return keys;
        }
        finally
        {
            File.Delete(partial);
        }
    }

    private static async Task<long> Write(Stream output, IAsyncEnumerable<Entry> entries)
    {
        await using (output)
        {
            return await DumpWriter.WriteAll(output, entries.Select(entry => new KeyRecord(entry.Key, entry.Value, entry.Deadline)));
        }
    }

    private static IEnumerable<KeyRange> Outside(KeyRange[] lost) =>
        lost.Select(range => range.End).Prepend(Position.First).Zip(lost.Select(range => (Position?)range.Start).Append(null))
            .Where(gap => gap.First is not null && gap.First != gap.Second).Select(gap => new KeyRange(gap.First!.Value, gap.Second));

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

    private static KeyJson Describe(Entry entry) =>
        KeyCommands.Describe(entry.Key, entry.Value, entry.Version) with { Expires = entry.Deadline?.UtcDateTime };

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
