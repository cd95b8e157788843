using System.Text.Json.Nodes;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class BulkCommandTests(SharedCluster shared) : IDisposable
{
    private readonly TestCluster cluster = shared.Cluster;
    private readonly string file = Path.GetTempFileName();

    [Fact]
    public async Task Keys_are_listed_in_order_and_deleted_by_a_prefix_that_is_not_empty()
    {
        var overlay = await Filled(null, "user:2", "user:1\n", "users", "é");

        Assert.Equal(
            ["user:1 ", "user:2", "users", "é", ""], (await Run(overlay, "keys")).Ok().Text.Split(Environment.NewLine));
        Assert.Equal(["user:1\n", "user:2"], await KeysOf(overlay, "--prefix", "user:"));
        (await Run(overlay, "del", "--prefix", "")).Refused(2, "the prefix is empty");
        (await Run(overlay, "del", "users", "--prefix", "user:")).Refused(2, "give either a key");
        Assert.Equal(2, (int)(await Run(overlay, "del", "--prefix", "user:", "--json")).Ok().Json["deleted"]!);
        Assert.Equal(["users", "é"], await KeysOf(overlay));
    }

    [Fact]
    public async Task A_load_that_replaces_makes_the_overlay_equal_to_the_dump_and_a_damaged_dump_deletes_nothing()
    {
        var overlay = await Filled(null, "changed", "deleted");
        (await Run(overlay, "dump", file)).Ok();
        await overlay.Keys.PutString("changed", "later", cancellation: Token);
        await overlay.Keys.PutString("added", "later", cancellation: Token);
        await overlay.Keys.PutString("expired", "later", cancellation: Token);
        await overlay.Keys.Delete("deleted", cancellation: Token);
        var lines = File.ReadAllLines(file);

        File.WriteAllLines(file, lines[..1]);
        (await Run(overlay, "load", file, "--replace")).Refused(2, "cut short");
        Assert.Equal(["added", "changed", "expired"], await KeysOf(overlay));

        File.WriteAllLines(
            file, [.. lines, """{"format":1,"key":"expired","value":"","expires":"2001-01-01T00:00:00Z"}"""]);
        Assert.Equal(2, (int)(await Run(overlay, "load", file, "--replace", "--json")).Ok().Json["deleted"]!);
        Assert.Equal(["changed", "deleted"], await KeysOf(overlay));
        Assert.Equal(overlay.Name, (await overlay.Keys.GetString("changed", Token))?.Value);
    }

    [Fact]
    public async Task A_dump_of_all_brings_back_every_overlay_with_its_settings_and_is_never_mixed_with_other_keys()
    {
        await cluster.DropAll();
        Overlay[] filled =
        [
            await Filled(Blueprint.Parse("dex", "preset=paper"), "a", "b"),
            await Filled(Blueprint.Parse("chord"), "a"),
        ];
        await cluster.Client.Create("keyless", Blueprint.Parse("hyparview"), copies: 2, Token);
        var before = await Settings();
        Assert.Equal(3, (int)(await cluster.Console("dump", "--all", file, "--json")).Ok().Json["keys"]!);

        await cluster.DropAll();
        (await cluster.Console("load", file)).Ok();
        Assert.Equal(before, await Settings());
        Assert.Equal(["a", "b"], await KeysOf(filled[0]));
        filled = [await cluster.Client.Open(filled[0].Name, Token), await cluster.Client.Open(filled[1].Name, Token)];

        await cluster.Client.Drop("keyless", Token);
        await filled[0].Keys.PutString("c", "later", cancellation: Token);
        await filled[1].Keys.PutString("a", "later", cancellation: Token);
        (await cluster.Console("load", file)).Refused(2, "already has keys");
        Assert.Null(await cluster.Client.Find("keyless", Token));

        (await Run(filled[1], "load", file, "--replace")).Ok();
        Assert.Equal(filled[1].Name, (await filled[1].Keys.GetString("a", Token))?.Value);
        Assert.Equal(["a", "b", "c"], await KeysOf(filled[0]));

        (await cluster.Console("load", file, "--replace")).Ok();
        Assert.Equal(before, await Settings());
        Assert.Equal(["a", "b"], await KeysOf(filled[0]));
        Assert.Equal(filled[0].Name, (await filled[0].Keys.GetString("a", Token))?.Value);
        (await cluster.Console("status")).Refused(1, "use --overlay with one of: keyless, test-");

        await cluster.Client.Drop("keyless", Token);
        await cluster.Client.Create("keyless", Blueprint.Parse("dex"), cancellation: Token);
        (await cluster.Console("load", file, "--replace")).Refused(2, "'keyless' is 'dex ");
    }

    [Fact]
    public async Task A_dump_under_writes_is_of_one_instant_in_every_overlay()
    {
        await cluster.DropAll();
        Overlay[] overlays = [await Filled(null), await Filled(null)];
        var (written, stop) = (0, false);
        var writer = Task.Run(async () =>
        {
            for (; !Volatile.Read(ref stop); Interlocked.Increment(ref written))
            {
                await overlays[written % 2].Keys.PutString($"{written}", "", cancellation: Token);
            }
        }, Token);

        for (var dumps = 1; dumps <= 3; dumps++)
        {
            await Until("more is written", () => Volatile.Read(ref written) > 50 * dumps || writer.IsCompleted);
            (await cluster.Console("dump", "--all", file)).Ok();

            // Each key was written only after the one before it, so at no instant was there a gap.
            var keys = File.ReadLines(file).Select(line => (string?)JsonNode.Parse(line)!["key"]).OfType<string>();
            var numbers = keys.Select(int.Parse).Order().ToList();
            Assert.Equal(Enumerable.Range(0, Math.Max(numbers.Count, 50 * dumps)), numbers);
        }

        Volatile.Write(ref stop, true);
        await writer;
    }

    public void Dispose() => File.Delete(file);

    /// <summary>Each key's value is the overlay's name.</summary>
    private async Task<Overlay> Filled(Blueprint? blueprint, params string[] keys)
    {
        var overlay = await cluster.Client.Create(cluster.NewName(), blueprint ?? Blueprint.Parse("dex"));
        await Task.WhenAll(keys.Select(key => overlay.Keys.PutString(key, overlay.Name, cancellation: Token).AsTask()));
        return overlay;
    }

    private async Task<string[]> Settings() =>
        [.. (await cluster.Client.List(Token)).Select(info => $"{info.Name} {info.Blueprint} {info.Copies}")];

    private async Task<IEnumerable<string>> KeysOf(Overlay overlay, params string[] flags) =>
        ((JsonArray)(await Run(overlay, ["keys", "--json", .. flags])).Ok().Json["keys"]!).GetValues<string>();

    private Task<Ran> Run(Overlay overlay, params string[] arguments) =>
        cluster.Console(["--overlay", overlay.Name, .. arguments]);
}
