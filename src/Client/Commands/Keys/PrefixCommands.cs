using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary>Lists and deletes the keys that start alike.</summary>
internal static class PrefixCommands
{
    private const int DeletesAtOnce = 1024;

    public static Option<string> Prefix { get; } =
        new("--prefix") { Description = "Every key that starts with this", HelpName = "p" };

    public static Command Keys() => new Command("keys", "List keys, in order") { Prefix }.Runs(List);

    public static Task<int> Delete(Invocation call, string prefix)
    {
        // A shell variable that was never set must not empty an overlay.
        if (prefix.Length == 0)
        {
            throw OverlayException.BadInput(
                "the prefix is empty; to delete every key, 'overlay load --replace' an empty file");
        }

        return Connection.WithOverlay(call, async overlay =>
        {
            var deleted = await DeleteAll(overlay.Keys, KeysUnder(prefix, overlay, call), call.Cancellation);
            return call.Output.Result(new { deleted }, $"Deleted {Output.Count(deleted, "key")}.");
        });
    }

    /// <returns>How many of the keys were there.</returns>
    public static async Task<long> DeleteAll(
        StoreClient store, IAsyncEnumerable<string> keys, CancellationToken cancellation)
    {
        var deleted = 0L;
        await foreach (var batch in keys.Chunk(DeletesAtOnce))
        {
            var results = await Task.WhenAll(batch.Select(key => store.Delete(key, null, cancellation).AsTask()));
            deleted += results.Count(result => result.Applied);
        }

        return deleted;
    }

    private static Task<int> List(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var keys = await KeysUnder(call.Get(Prefix) ?? "", overlay, call).Order(StringComparer.Ordinal).ToListAsync();
        return call.Output.Result(new { keys }, () => keys.ForEach(Output.Line));
    });

    private static IAsyncEnumerable<string> KeysUnder(string prefix, Overlay overlay, Invocation call) =>
        overlay.Keys.ScanPrefix(prefix, call.Cancellation).Select(entry => entry.Key);
}
