using System.Text;
using System.Text.Unicode;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Commands;

/// <summary>The commands that read and write one key.</summary>
internal static class KeyCommands
{
    private static readonly Argument<string> Key = new("key") { Description = "Up to 1 KiB of UTF-8" };
    private static readonly Argument<string?> DeletedKey = new("key") { Description = Key.Description, Arity = ArgumentArity.ZeroOrOne };
    private static readonly Argument<string?> Value = new("value") { Description = "The value, as text", Arity = ArgumentArity.ZeroOrOne };
    private static readonly Option<string> ValueFile =
        new("--file") { Description = "Take the value from this file, up to 1 MiB; - is standard input" };
    private static readonly Option<string> From =
        new("--from") { Description = "Reach the key along the overlay's links from this node", HelpName = "id" };

    private static readonly Option<long?> IfVersion =
        new Option<long?>("--if-version") { Description = "Only if the key is at this version; 0 means absent", HelpName = "v" }
            .Between(0, long.MaxValue);

    private static readonly Option<double?> Ttl = new("--ttl") { Description = "The key expires after this long", HelpName = "seconds" };

    public static IEnumerable<Command> All =>
    [
        new Command("put", "Write a key") { Key, Value, ValueFile, IfVersion, Ttl, From }.Runs(Put),
        new Command("get", "Write a key's value to standard output, byte for byte") { Key, From }.Runs(Get),
        new Command("del", "Delete a key, or all with a prefix") { DeletedKey, PrefixCommands.Prefix, IfVersion, From }.Runs(Delete),
        PrefixCommands.Keys(),
        WatchCommand.Create(),
    ];

    public static KeyJson Describe(string key, byte[] value, long version) => Utf8.IsValid(value)
        ? new(key, version, Value: Encoding.UTF8.GetString(value))
        : new(key, version, Base64: value);

    public static async Task<byte[]> ValueOf(string? text, string? path, CancellationToken cancellation) => (text, path) switch
    {
        (not null, null) => Encoding.UTF8.GetBytes(text),
        (null, not null) => await Task.Run(() => Read(path)).WaitAsync(cancellation),
        _ => throw OverlayException.BadInput("give either a value or --file F"),
    };

    private static async Task<int> Put(Invocation call)
    {
        var value = await ValueOf(call.Get(Value), call.Get(ValueFile), call.Cancellation);
        StoreLimits.Check(call.Required(Key), value);
        TimeSpan? ttl = call.Get(Ttl) is { } seconds ? StoreLimits.CheckTtl(seconds) : null;
        return await WithKeys(
            call,
            call.Required(Key),
            async (keys, key) =>
                Report(call, key, await keys.PutMaybeExpiring(key, value, call.Get(IfVersion), ttl, call.Cancellation), ttl),
            create: true);
    }

    private static Task<int> Delete(Invocation call) => (call.Get(DeletedKey), call.Get(PrefixCommands.Prefix)) switch
    {
        ({ } named, null) => WithKeys(
            call, named, async (keys, key) => Report(call, key, await keys.Delete(key, call.Get(IfVersion), call.Cancellation))),
        (null, { } prefix) when call.Get(IfVersion) is null && call.Get(From) is null => PrefixCommands.Delete(call, prefix),
        _ => throw OverlayException.BadInput("give either a key, or --prefix P with no --if-version or --from"),
    };

    private static Task<int> Get(Invocation call) => WithKeys(call, call.Required(Key), async (keys, key) =>
        await keys.Get(key, call.Cancellation) is var (value, version) and { Ttl: var ttl }
            ? call.Output.Result(Describe(key, value, version) with { Ttl = ttl?.TotalSeconds }, () =>
            {
                using var output = Console.OpenStandardOutput();
                output.Write(value);
            })
            : Report(call, key, new WriteResult(Verdict.Absent, 0)));

    private static Task<int> WithKeys(Invocation call, string key, Func<StoreClient, string, Task<int>> work, bool create = false)
    {
        StoreLimits.Check(key);
        return Connection.WithOverlay(call, async overlay =>
        {
            var from = call.Get(From);
            if (from is not null && await overlay.MembersAmong([from], call.Cancellation) is [])
            {
                throw new OverlayException(Refusal.NotFound, $"there is no node '{from}'");
            }

            return await work(from is null ? overlay.Keys : overlay.KeysAlongLinks(from), key);
        }, create);
    }

    private static int Report(Invocation call, string key, WriteResult result, TimeSpan? ttl = null)
    {
        var document = new KeyJson(key, result.Version) { Ttl = result.Applied ? ttl?.TotalSeconds : null };
        return result.Applied
            ? call.Output.Result(document, result.Version == 0 ? "Deleted." : $"Stored as version {result.Version}.")
            : call.Output.Result(document, () => { }, Exit.Fail(Exit.No, result.Version == 0
                ? $"the key '{document.Key}' is absent"
                : $"the key '{document.Key}' is at version {result.Version}, not {call.Get(IfVersion)}"));
    }

    private static byte[] Read(string path)
    {
        using var input = path == "-" ? Console.OpenStandardInput() : File.OpenRead(path);
        var buffer = new byte[StoreLimits.MaxValueBytes + 1];
        return input.ReadAtLeast(buffer, buffer.Length, throwOnEndOfStream: false) is var length and <= StoreLimits.MaxValueBytes
            ? buffer[..length]
            : throw new OverlayException(
                Refusal.TooLarge, $"{path} has more than the {StoreLimits.MaxValueBytes:#,0} bytes that a value may have");
    }
}
