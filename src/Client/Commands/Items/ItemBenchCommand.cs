using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Client.Commands;

/// <summary><c>overlay item bench</c>: makes hot spots of items, and counts the load on the nodes without caches and with them.</summary>
internal static class ItemBenchCommand
{
    private const int MaxReads = 100_000;

    private static readonly Argument<string[]> Keys =
        new("key") { Description = "The items, which share the reads evenly", Arity = ArgumentArity.OneOrMore };

    private static readonly Option<int> Reads = new Option<int>("--reads")
    {
        Description = "How many reads to make each way, from random nodes",
        HelpName = "n",
        DefaultValueFactory = _ => 2000,
    }.Between(1, MaxReads);

    public static Command Create() =>
        new Command("bench", "Read items often, and show the busiest node's load without caching and with it") { Keys, Reads }.Runs(Run);

    private static Task<int> Run(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var (keys, reads) = (call.Required(Keys), call.Get(Reads));
        foreach (var key in keys)
        {
            _ = (await overlay.Items.Get(key, ItemLookup.Cached, cancellation: call.Cancellation)).Value ?? throw ItemCommands.Absent(key);
        }

        var nodes = (await overlay.View(thorough: false, call.Cancellation)).Nodes;
        var (uncached, cached) = (await Measure(ItemLookup.Simple), await Measure(ItemLookup.Cached));
        var relief = Math.Round((double)uncached.MostHandled / cached.MostHandled, 1);
        return call.Output.Result(new { nodes = nodes.Count, reads, uncached, cached, relief }, () =>
        {
            Output.Table(
                ["", "most reads through one node", "most answered by one node", "nodes that answered"],
                [Line("without caching", uncached), Line("with caching", cached)]);
            Output.Line($"Caching cut the load on the busiest of {Output.Count(nodes.Count, "node")} {relief}×.");
        });

        async Task<NodeLoads> Measure(ItemLookup lookup) => NodeLoads.Of(await NodeQueries.FewAtOnce(
            [.. Enumerable.Range(0, reads).Select(read => new GetItem(keys[read % keys.Length], lookup))], Read, call.Cancellation));

        async Task<Traffic> Read(GetItem read)
        {
            var traffic = await overlay.AskAt(nodes[Random.Shared.Next(nodes.Count)], new Metered(read), call.Cancellation);
            return traffic.Outcomes.Exists(outcome => outcome is ItemRead { Value: not null })
                ? traffic
                : throw new OverlayException(Refusal.Unavailable, $"a read of '{read.Key}' failed; measure while there is no churn");
        }
    });

    private static object?[] Line(string name, NodeLoads loads) => [name, loads.MostHandled, loads.MostAnswered, loads.Answerers];
}
