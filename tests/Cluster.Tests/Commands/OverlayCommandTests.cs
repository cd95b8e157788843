using System.Text.Json.Nodes;

namespace OrleansOverlay.Cluster.Tests;

[Collection(SharedCluster.Name)]
public sealed class OverlayCommandTests(SharedCluster shared)
{
    private readonly TestCluster cluster = shared.Cluster;
    private readonly string name = shared.Cluster.NewName();

    [Fact]
    public async Task An_overlay_is_made_filled_routed_through_and_dropped()
    {
        (await Run("create", name, "--kind", "dex", "--set", "preset=paper")).Ok();
        (await Run("join", "a", "b")).Ok();
        (await Run("join", "c", "--via", "a", "--silo", "silo-2")).Ok();
        (await Run("join", "n5")).Ok();
        Assert.Equal(44, (int)(await Json("join", "--count", "40"))["nodes"]!);
        (await Run("leave", "a")).Ok();
        (await Run("crash", "b")).Ok();

        var status = await Json("status", "--wait", "60");
        Assert.Equal((42, true, 0, 0), ((int)status["nodes"]!, (bool)status["settled"]!, (int)status["keys"]!, (int)status["censuses"]!));
        Assert.True((bool)(await Json("check"))["ok"]!);
        var nodes = (await (await cluster.Client.Open(name, Token)).View(thorough: true, Token)).Nodes;
        var links = nodes.ToDictionary(
            node => node.Name, node => nodes.Where(other => node.State.Neighbors().Contains(other.Id)).Select(other => other.Name));
        Assert.Equal("silo-2", nodes.Single(node => node.Name == "c").Silo);
        Assert.Equal(links["c"].Order(StringComparer.Ordinal), Strings((await Json("neighbors", "c"))["neighbors"]));
        var path = Strings((await Json("route", "--from", "c", "some key"))["path"]);
        Assert.Equal("c", path[0]);
        Assert.All(path.Zip(path.Skip(1)), hop => Assert.Contains(hop.Second, links[hop.First]));

        Assert.Contains("preset=paper", (await Run("list")).Ok().Text, StringComparison.Ordinal);
        (await Run("drop", name)).Ok();
        (await Run("status")).Refused(1, $"there is no overlay '{name}'");
    }

    [Fact]
    public async Task Bad_input_gets_one_line_and_its_exit_code_and_changes_nothing()
    {
        var overlay = await cluster.Create(5, name: name);
        var before = (await overlay.Settle(Limit, Token)).Totals;

        (await Run("join", "new", "n3")).Refused(2, "'n3' is already in the overlay");
        (await Run("join", "new", "--via", "nobody")).Refused(1, "there is no node 'nobody'");
        (await Run("join", "new", "--silo", "silo-9")).Refused(2, "there is no silo 'silo-9'");
        (await Run("join")).Refused(2, "--count");
        (await Run("leave", "n1", "nobody")).Refused(1, "there is no node 'nobody'");
        (await Run("crash", "n1", "n1")).Refused(2, "named twice");
        (await Run("neighbors", "nobody")).Refused(1, "there is no node 'nobody'");
        (await Run("route", "--from", "nobody", "key")).Refused(1, "there is no node 'nobody'");
        (await Run("create", name, "--kind", "dex")).Refused(2, "already an overlay");
        (await Run("create", "other", "--kind", "dex", "--set", "presett=paper")).Refused(2, "did you mean 'preset'");
        (await Run("create", "a/b", "--kind", "dex")).Refused(2, "an overlay's name");

        Assert.Equal(before, (await overlay.Status(Token)).Totals);
    }

    [Fact]
    public async Task Keys_are_written_conditionally_and_read_back_byte_for_byte()
    {
        await cluster.Create(8, name: name);
        byte[] bytes = [0, 255, 13, 10, 0xC3];

        var version = (long)(await Json("put", "key", "first", "--if-version", "0"))["version"]!;
        (await Run("put", "key", "second", "--if-version", "0")).Refused(1, $"is at version {version}");
        (await Programs.Run(Process("put", "key", "--file", "-", "--if-version", $"{version}"), bytes)).Ok();
        Assert.Equal(bytes, (await Programs.Run(Process("get", "key", "--from", "n2"))).Ok().Bytes);
        (await Run("del", "key")).Ok();
        (await Run("get", "key")).Refused(1, "absent");
        (await Run("del", "key")).Refused(1, "absent");
        (await Run("put", new string('k', 1025), "value")).Refused(2, "longer than 1,024 bytes");
        (await Run("range")).Refused(2, "does not keep keys in order");

        var baseline = await cluster.Create(3, Blueprint.Parse("flooding"));
        (await cluster.Console("put", "key", "value", "--overlay", baseline.Name)).Refused(2, "stores no keys");
    }

    [Fact]
    public async Task A_dump_loads_into_another_overlay_whole()
    {
        var (source, target) = (await cluster.Create(8), await cluster.Create(3, Blueprint.Parse("skip-graph"), name));
        var entries = Enumerable.Range(0, 3000).ToDictionary(
            number => $"ключ \"{number}\"", number => BitConverter.GetBytes(number)[..(number % 5)]);
        await source.Keys.PutMany(entries.ToAsyncEnumerable(), Token);
        var file = Path.Combine(cluster.Local.Folder, "dump.jsonl");

        Assert.Equal(3000, (int)(await cluster.Console("dump", file, "--json", "--overlay", source.Name)).Ok().Json["keys"]!);
        Assert.Equal(3000, (int)(await Json("load", file))["keys"]!);

        Assert.Equal(entries, await target.Keys.ScanAll(KeyRange.All, Token)
            .ToDictionaryAsync(entry => entry.Key, entry => entry.Value, cancellationToken: Token));
        Assert.Equal("ключ \"10\"", (string)(await Json("range", "--from", "ключ \"1#", "--limit", "1"))["entries"]![0]!["key"]!);
    }

    private static List<string> Strings(JsonNode? array) => [.. array!.AsArray().GetValues<string>()];

    private Task<Ran> Run(params string[] arguments) => cluster.Console([.. arguments, "--overlay", name]);

    private async Task<JsonNode> Json(params string[] arguments) => (await Run([.. arguments, "--json"])).Ok().Json;

    private System.Diagnostics.ProcessStartInfo Process(params string[] arguments) =>
        Programs.Console([.. arguments, "--overlay", name, "--cluster", cluster.Local.Folder]);
}
