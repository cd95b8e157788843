using System.Text.Json.Nodes;

namespace OrleansOverlay.Cluster.Tests;

/// <summary>The lab's commands, on live grains.</summary>
[Collection(SharedCluster.Name)]
public sealed class LiveLabCommandTests(SharedCluster shared)
{
    private readonly TestCluster cluster = shared.Cluster;
    private readonly string name = shared.Cluster.NewName();

    [Fact]
    public async Task A_trace_in_which_most_nodes_crash_at_once_is_replayed_over_keys_and_exported()
    {
        var overlay = await cluster.Create(1, name: name);
        await overlay.Keys.Put("key", [1], cancellation: Token);
        string[] lines =
        [
            "time,event,node",
            .. Enumerable.Range(0, 120).Select(number => $"{number / 40},join,p{number}"),
            .. Enumerable.Range(0, 80).Select(number => $"5,crash,p{number}"),
            "6,crash,p0",
            "9,leave,p100",
        ];

        (await Run("replay", Write("bad.csv", [.. lines, "10,jion,late"]))).Refused(2, "line 204: 'jion'");
        Assert.Equal(1, (await overlay.Status(Token)).Nodes);
        var replay = await Json("replay", Write("trace.csv", lines), "--until", "6");

        Assert.Equal((200, 1, 41), ((int)replay["events"]!, (int)replay["skipped"]!, (int)replay["nodes"]!));
        Assert.Equal([1], (await overlay.Keys.Get("key", Token))?.Value);
        var export = (await Programs.Run(Programs.Console("export", "--overlay", name, "--cluster", cluster.Local.Folder))).Ok();
        Assert.Equal(3, export.Json["nodes"]!.AsArray().DistinctBy(node => (string)node!["silo"]!).Count());
        await Health.SecondOpinion(export.Bytes);
    }

    [Fact]
    public async Task Every_adversary_plays_against_the_live_overlay_and_the_invariants_hold()
    {
        var overlay = await cluster.Create(40, name: name);

        foreach (var adversary in Lab.Adversaries.Adversary.Names)
        {
            var steps = (await overlay.Status(Token)).Totals.Steps;
            (await Run("attack", "--adversary", adversary, "--steps", "4", "--seed", "1")).Ok();
            Assert.True((await overlay.Status(Token)).Totals.Steps >= steps + 4, adversary);
            await overlay.Healed(silos: 3);
        }
    }

    [Fact]
    public async Task A_star_is_adopted_as_an_expander()
    {
        await cluster.Create(0, name: name);

        var adopted = await Json("adopt", Write("star.txt", [.. Enumerable.Range(0, 99).Select(number => $"hub leaf{number}")]));

        Assert.Equal((99, 100), ((int)adopted["before"]!["maxDegree"]!, (int)adopted["after"]!["nodes"]!));
        Assert.InRange((int)adopted["after"]!["maxDegree"]!, 1, 24);
        (await Run("adopt", Write("again.txt", ["a b"]))).Refused(2, "empty");
    }

    [Fact]
    public async Task A_quorum_is_found_and_drawn_on_a_live_voronoi_overlay()
    {
        await cluster.Create(30, Blueprint.Parse("voronoi"), name);
        var picture = Path.Combine(cluster.Local.Folder, "quorum.svg");

        (await Run("quorum", "--svg", picture)).Ok();

        Assert.Equal("svg", System.Xml.Linq.XDocument.Load(picture).Root!.Name.LocalName);
    }

    private string Write(string file, string[] lines)
    {
        var path = Path.Combine(cluster.Local.Folder, file);
        File.WriteAllLines(path, lines);
        return path;
    }

    private Task<Ran> Run(params string[] arguments) => cluster.Console([.. arguments, "--overlay", name]);

    private async Task<JsonNode> Json(params string[] arguments) => (await Run([.. arguments, "--json"])).Ok().Json;
}
