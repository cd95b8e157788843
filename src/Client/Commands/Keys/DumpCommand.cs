using System.Runtime.CompilerServices;
using OrleansOverlay.Client.Local;
using OrleansOverlay.Lab.Files;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary>Saves one overlay's keys, or every overlay with its settings.</summary>
internal static class DumpCommand
{
    private static readonly Argument<string?> Target =
        new("file") { Description = "Default: standard output", Arity = ArgumentArity.ZeroOrOne };

    private static readonly Option<bool> All = new("--all") { Description = "Every overlay, with its settings" };
    private static readonly Option<bool> SkipLost =
        new("--skip-lost") { Description = "Dump what survives of a loss. It is not of one instant" };

    public static Command Create() =>
        new Command("dump", "Write the keys of one instant as JSON Lines, for 'load'") { Target, All, SkipLost }
            .Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        if (!call.Get(All))
        {
            return await Connection.WithOverlay(call, overlay => Save(call, [overlay]));
        }

        if (call.NamesOverlay)
        {
            throw OverlayException.BadInput("give either --all or --overlay");
        }

        await using var connection = await Connection.Open(call);
        var overlays = await connection.Client.List(call.Cancellation);
        return await Save(call, [.. overlays.Select(info => new Overlay(connection.Client.Link, info))]);
    }

    private static async Task<int> Save(Invocation call, Overlay[] overlays)
    {
        var isAll = call.Get(All);
        SavedOverlay[] saved = isAll ? [.. overlays.Select(overlay => Describe(overlay.Info))] : [];
        var keyed = isAll ? Array.FindAll(overlays, overlay => overlay.Protocol.HasKeySpace) : overlays;
        var entries = call.Get(SkipLost) ? Survivors(keyed, call.Cancellation) : OfOneInstant(keyed, call.Cancellation);
        var records = entries.Select(each => new DumpedKey(
            isAll ? each.Overlay.Name : null, new KeyRecord(each.Entry.Key, each.Entry.Value, each.Entry.Deadline)));
        if (call.Get(Target) is not (null or "-") and var path)
        {
            var keys = await WriteWhole(path, output => DumpWriter.WriteAll(output, saved, records));
            var source = isAll ? $" of {Output.Count(saved.Length, "overlay")}" : "";
            return call.Output.Result(
                new { keys, overlays = overlays.Select(overlay => overlay.Name) },
                $"Dumped {Output.Count(keys, "key")}{source} to {path}.");
        }

        if (call.Output.IsJson)
        {
            if (isAll)
            {
                throw OverlayException.BadInput("with --json, 'dump --all' needs a file");
            }

            var all = await entries.Select(each => BulkCommands.Describe(each.Entry)).ToListAsync();
            return call.Output.Result(new { format = DumpWriter.Format, keys = all.Count, entries = all }, "");
        }

        await using var standard = new BufferedStream(Console.OpenStandardOutput());
        await DumpWriter.WriteAll(standard, saved, records);
        return Exit.Done;
    }

    private static SavedOverlay Describe(OverlayInfo info) => new(info.Name, info.Blueprint, info.Copies);

    private static async IAsyncEnumerable<(Overlay Overlay, Entry Entry)> OfOneInstant(
        Overlay[] overlays, [EnumeratorCancellation] CancellationToken cancellation)
    {
        if (overlays.Length == 0)
        {
            yield break;
        }

        var spaces = Array.ConvertAll(overlays, overlay => overlay.Info.Id.Incarnation);
        await using var cut = await overlays[0].Keys.Cut(spaces, cancellation);
        foreach (var (overlay, space) in overlays.Zip(spaces))
        {
            await foreach (var entry in cut.Read(space, cancellation))
            {
                yield return (overlay, entry);
            }
        }
    }

    private static async IAsyncEnumerable<(Overlay Overlay, Entry Entry)> Survivors(
        Overlay[] overlays, [EnumeratorCancellation] CancellationToken cancellation)
    {
        foreach (var overlay in overlays)
        {
            foreach (var range in Outside((await overlay.Keys.Status(cancellation)).LostRanges))
            {
                await foreach (var entry in overlay.Keys.ScanAll(range, cancellation))
                {
                    yield return (overlay, entry);
                }
            }
        }
    }

    private static IEnumerable<KeyRange> Outside(KeyRange[] lost) =>
        lost.Select(range => range.End).Prepend(Position.First)
            .Zip(lost.Select(range => (Position?)range.Start).Append(null))
            .Where(gap => gap.First is not null && gap.First != gap.Second)
            .Select(gap => new KeyRange(gap.First!.Value, gap.Second));

    // A dump that fails must not replace an earlier one, nor pass for a whole one.
    private static async Task<long> WriteWhole(string path, Func<Stream, Task<long>> write)
    {
        if (path.StartsWith("/dev/", StringComparison.Ordinal))
        {
            return await WriteTo(File.OpenWrite(path));
        }

        var partial = $"{path}.partial";
        try
        {
            var keys = await WriteTo(File.Create(partial));
            WholeFile.Replace(path, partial);
            return keys;
        }
        finally
        {
            File.Delete(partial);
        }

        async Task<long> WriteTo(Stream output)
        {
            await using (output)
            {
                return await write(output);
            }
        }
    }
}
