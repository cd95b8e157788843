using System.Text;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Client.Commands;

/// <summary><c>overlay item</c>: the items that the nodes of a Distance Halving overlay hold themselves, and their caches.</summary>
internal static class ItemCommands
{
    private static readonly Dictionary<string, ItemLookup> Lookups = new()
    {
        ["simple"] = ItemLookup.Simple,
        ["spam-resistant"] = ItemLookup.SpamResistant,
        ["cached"] = ItemLookup.Cached,
    };

    private static readonly Argument<string> Key = new("key") { Description = $"Up to {PutItem.MaxKeyLength:#,0} characters" };
    private static readonly Argument<string?> Value = new("value") { Description = "The value, as text", Arity = ArgumentArity.ZeroOrOne };
    private static readonly Argument<string[]> Keys =
        new("key") { Description = "The items. Default: all that have had a cached read", Arity = ArgumentArity.ZeroOrMore };

    private static readonly Option<string> ValueFile =
        new("--file") { Description = "Take the value from this file, up to 64 KiB; - is standard input" };

    private static readonly Option<string> From = new("--from") { Description = "The node to start from. Default: any", HelpName = "id" };

    private static readonly Option<int> Needed = new Option<int>("--needed")
    {
        Description = "Above 1, give each holder a coded share, of which this many restore the item",
        HelpName = "n",
        DefaultValueFactory = _ => 1,
    }.Between(1, ErasureCode.MaxShares);

    private static readonly Option<string> Way = new Option<string>("--lookup")
    {
        Description = "Round failed nodes, by majority among lying ones, or from the nearest cached copy",
        DefaultValueFactory = _ => "simple",
    }.AcceptOnlyFromAmong([.. Lookups.Keys]);

    public static Command Create() => new("item", "Keep small items in the nodes of distance-halving, overlapping-dh and their like")
    {
        new Command("put", "Store an item on every node that covers its key") { Key, Value, ValueFile, Needed, From }.Runs(Put),
        new Command("get", "Write an item's value to standard output, byte for byte") { Key, Way, From }.Runs(Get),
        new Command("del", "Remove an item and its cached copies") { Key, From }.Runs(Delete),
        new Command("epoch", "End an epoch: drop the cached copies that were read too seldom") { Keys }.Runs(EndEpoch),
        ItemBenchCommand.Create(),
    };

    public static OverlayException Absent(string key) => new(Refusal.NotFound, $"there is no item '{key}'");

    private static async Task<int> Put(Invocation call)
    {
        var value = await KeyCommands.ValueOf(call.Get(Value), call.Get(ValueFile), call.Cancellation);
        return await Connection.WithOverlay(call, async overlay =>
        {
            var key = call.Required(Key);
            var (version, holders, needed) = await overlay.Items.Put(key, value, call.Get(Needed), call.Get(From), call.Cancellation);
            return call.Output.Result(
                new { key, version, holders, needed },
                $"Stored as version {version} on {Output.Count(holders, "node")}{(needed > 1 ? $"; any {needed} restore it" : "")}.");
        });
    }

    private static Task<int> Get(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var key = call.Required(Key);
        var read = await overlay.Items.Get(key, Lookups[call.Required(Way)], call.Get(From), call.Cancellation);
        var value = read.Value ?? throw Absent(key);
        object document = System.Text.Unicode.Utf8.IsValid(value)
            ? new { key, read.Version, read.Hops, value = Encoding.UTF8.GetString(value) }
            : new { key, read.Version, read.Hops, base64 = value };
        return call.Output.Result(document, () =>
        {
            using var output = Console.OpenStandardOutput();
            output.Write(value);
        });
    });

    private static Task<int> Delete(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var key = call.Required(Key);
        var wasThere = await overlay.Items.Delete(key, call.Get(From), call.Cancellation);
        return wasThere ? call.Output.Result(new { key }, "Deleted.") : throw Absent(key);
    });

    private static Task<int> EndEpoch(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var trees = await overlay.Items.EndEpoch(call.Get(Keys) is [_, ..] keys ? keys : null, call.Cancellation);
        var items = trees.OrderByDescending(tree => tree.Value.Reads).ThenBy(tree => tree.Key, StringComparer.Ordinal)
            .Select(tree => new { tree.Key, tree.Value.Reads, tree.Value.Copies, tree.Value.Depth }).ToList();
        return call.Output.Result(new { items }, () => Output.Table(
            ["item", "cached reads", "copies left", "depth"],
            items.Select(item => new object?[] { item.Key, item.Reads, item.Copies, item.Depth })));
    });
}
