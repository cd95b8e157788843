using OrleansOverlay.Lab.Files;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary>Puts a file's keys in an overlay, or restores the overlays of a <c>dump --all</c>.</summary>
internal static class LoadCommand
{
    private static readonly Argument<string> Source =
        new("file") { Description = "JSON Lines or CSV; - is standard input" };
    private static readonly Option<bool> Replace =
        new("--replace") { Description = "Also delete the keys that the file lacks" };

    public static Command Create() => FileFlags.Keys
        .AddTo(new Command("load", "Put every key of a file. The file is checked whole first") { Source, Replace })
        .Runs(Run);

    private static async Task<int> Run(Invocation call)
    {
        var file = FileFlags.Keys.Read(call, call.Required(Source), KeyFile.Read);
        if (file.OverlayNames.Count == 0)
        {
            return await Connection.WithOverlay(
                call, overlay => Load(call, file, [new Target(null, overlay)]), create: true);
        }

        var names = file.OverlayNames.Where(name => !call.NamesOverlay || name == call.OverlayName).ToList();
        if (names.Count == 0)
        {
            throw OverlayException.BadInput($"the file has no overlay '{call.OverlayName}'");
        }

        await using var connection = await Connection.Open(call);
        return await Load(call, file, await Prepare(call, connection.Client, file, names));
    }

    /// <summary>Makes the overlays that are missing, once it is known that nothing stands in the way of any.</summary>
    private static async Task<List<Target>> Prepare(
        Invocation call, OverlayClient client, KeyFile file, List<string> names)
    {
        var found = new Dictionary<string, Overlay?>();
        foreach (var name in names)
        {
            var overlay = found[name] = await client.Find(name, call.Cancellation);
            await CheckFit(call, name, overlay, file.Overlays.GetValueOrDefault(name));
        }

        List<Target> targets = [];
        foreach (var name in names)
        {
            var overlay = found[name]
                ?? await client.Create(
                    name, file.Overlays[name].Blueprint, file.Overlays[name].Copies, call.Cancellation);
            if (overlay.Protocol.HasKeySpace)
            {
                targets.Add(new Target(name, overlay));
            }
        }

        return targets;
    }

    /// <param name="saved">Null if the file has only some keys of the overlay, which then go beside the others.</param>
    private static async Task CheckFit(Invocation call, string name, Overlay? overlay, SavedOverlay? saved)
    {
        if (overlay is null)
        {
            if (saved is not { Copies: >= 1 and <= OverlayInfo.MaxCopies })
            {
                throw OverlayException.BadInput(
                    $"there is no overlay '{name}', and the file does not say how to make it "
                    + $"with 1 to {OverlayInfo.MaxCopies} copies");
            }

            return;
        }

        if (saved is null)
        {
            return;
        }

        if (overlay.Info.Blueprint.ToString() != saved.Blueprint.ToString())
        {
            throw OverlayException.BadInput(
                $"'{name}' is '{overlay.Info.Blueprint}' here and '{saved.Blueprint}' in the dump; "
                + "drop it, and load again");
        }

        if (!call.Get(Replace) && overlay.Protocol.HasKeySpace
            && (await overlay.Keys.Scan(KeyRange.All, 1, call.Cancellation)).Entries.Length > 0)
        {
            throw OverlayException.BadInput(
                $"'{name}' already has keys, which a restore would mix with the dump's; add --replace to discard them");
        }
    }

    private static async Task<int> Load(Invocation call, KeyFile file, List<Target> targets)
    {
        var (wanted, read, deleted) = (targets.Sum(target => file.CountIn(target.Name)), 0, 0L);
        try
        {
            // Deleting first makes room, which a full store needs.
            foreach (var target in call.Get(Replace) ? targets : [])
            {
                var unwanted = target.Overlay.Keys.ScanAll(KeyRange.All, call.Cancellation).Select(entry => entry.Key)
                    .Where(key => !file.HasLiving(target.Name, key));
                deleted += await PrefixCommands.DeleteAll(target.Overlay.Keys, unwanted, call.Cancellation);
            }

            var keys = await Output.WithProgress(
                "Loading",
                progress => PutAll(file, targets, () => progress((double)++read / wanted), call.Cancellation));
            var expired = wanted - keys;
            if (expired > 0)
            {
                Output.Note($"note: left out {Output.Count(expired, "key")} whose deadline has passed");
            }

            var others = call.Get(Replace) ? $", and deleted {deleted:#,0}" : "";
            return call.Output.Result(new { keys, expired, deleted }, $"Loaded {Output.Count(keys, "key")}{others}.");
        }
        catch (OverlayException refusal)
        {
            var again =
                file.Overlays.Count > 0 || call.Get(Replace) ? "load again with --replace" : "loading again is safe";
            throw new OverlayException(
                refusal.Refusal, $"{refusal.Message} (up to {read:#,0} of {wanted:#,0} keys were put; {again})");
        }
    }

    /// <summary>Reads the file once, and puts each run of one overlay's keys together.</summary>
    private static async Task<long> PutAll(
        KeyFile file, List<Target> targets, Action onRead, CancellationToken cancellation)
    {
        var stores = targets.ToDictionary(target => target.Name ?? "", target => target.Overlay.Keys);
        using var source = file.Keys.Where(key => stores.ContainsKey(key.Overlay ?? "")).GetEnumerator();
        var (hasMore, put) = (source.MoveNext(), 0L);
        while (hasMore)
        {
            var name = source.Current.Overlay;
            put += await stores[name ?? ""].PutMany(RunOf(name).ToAsyncEnumerable(), cancellation);
        }

        return put;

        IEnumerable<KeyRecord> RunOf(string? overlay)
        {
            for (; hasMore && source.Current.Overlay == overlay; hasMore = source.MoveNext())
            {
                onRead();
                if (!(source.Current.Record.Expires <= DateTimeOffset.UtcNow))
                {
                    yield return source.Current.Record;
                }
            }
        }
    }

    /// <param name="Name">What the file calls the overlay. Null in a file that names none.</param>
    private sealed record Target(string? Name, Overlay Overlay);
}
