using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;

namespace OrleansOverlay.Cluster.Tests;

/// <summary><c>sim</c> and <c>compare</c>, which need no cluster.</summary>
public sealed class ResearchCommandTests : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("overlay-research-");

    public void Dispose() => folder.Delete(recursive: true);

    [Fact]
    public async Task One_comparison_writes_a_page_and_a_table_whose_rows_add_up_to_the_traces_totals()
    {
        // The node 'early' is up from the start, and its second crash changes nothing.
        await File.WriteAllTextAsync(In("t.csv"), "1,join,a\n1,join,b\n1,join,c\n2.5,crash,early\n3,crash,early\n7,leave,b\n", Token);

        var ran = await Run("compare --kind dex law-siu --trace t.csv --seeds 2 --out c.csv --out c.html --json");

        Assert.StartsWith("<!DOCTYPE html>", await File.ReadAllTextAsync(In("c.html"), Token), StringComparison.Ordinal);
        var lines = (await File.ReadAllLinesAsync(In("c.csv"), Token)).Select(line => line.Split(',')).ToList();
        var rows = lines.Skip(1).Select(cells => lines[0].Zip(cells).ToDictionary()).ToLookup(row => row["kind"]);
        Assert.Equal(["1", "1", "1", "2.5", "7"], rows["law-siu"].Where(row => row["seed"] == "2").Select(row => row["time"]));
        foreach (var kind in ran.Ok().Json["kinds"]!.AsArray())
        {
            var messages = rows[(string)kind!["name"]!].Sum(row => long.Parse(row["messages"], CultureInfo.InvariantCulture));
            Assert.Equal((10, messages), ((int)kind["totals"]!["events"]!, (long)kind["totals"]!["messages"]!));
            Assert.Equal(messages / 10.0, (double)kind["messagesPerEvent"]!, tolerance: 1e-9);
        }
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task Sim_and_compare_end_with_the_same_graph()
    {
        const string Churn = "--kind dex --nodes 100 --adversary oscillate --steps 50 --seed 4 --json";

        var (sim, compare) = ((await Run($"sim {Churn}")).Ok().Json, (await Run($"compare {Churn}")).Ok().Json["kinds"]![0]!);

        Assert.True((int)sim["ticks"]! > 0, "the attack is to end inside a rebuild");
        Assert.Equal((double)sim["shape"]!["gap"]!, (double)compare["readings"]!.AsArray()[^1]!["gap"]!);
        Assert.Equal(sim["attack"]!.ToJsonString(), compare["costs"]!.ToJsonString());
    }

    [Theory, Trait("Size", "Sweep")]
    [InlineData("compare --kind dex --nodes 9 --out c.xlsx", "end the name in .html, .csv, .json or .svg")]
    [InlineData("compare --kind dex --nodes 9 --seeds 2 --seed 2147483647", "start from a lower one")]
    [InlineData("compare --kind dex --trace c.csv --out c.html --out ./c.csv", "would overwrite the trace")]
    [InlineData("sim --kind dex --trace - --play", "the trace cannot be there")]
    public async Task Bad_input_is_refused_before_anything_is_written(string command, string saying)
    {
        (await Run(command)).Refused(2, saying);

        Assert.Empty(folder.GetFiles());
    }

    [Fact]
    public async Task A_player_who_follows_the_changed_links_knows_the_graph_and_a_bad_move_changes_nothing()
    {
        string[] moves =
        [
            "crash n1 n2", "join \"new one\" b --via n3", "crash n4 nobody", "jion c", "join c --via", "", "leave n5",
            .. Enumerable.Range(0, 30).Select(node => $"join x{node}"), "tick", "crash b", "join b", "snapshot",
        ];

        var ran = await Run("sim --kind dex --nodes 20 --play", string.Join('\n', moves));

        ran.Refused(2, "refused 4 moves");
        var answers = ran.Text.TrimEnd().Split('\n').Select(line => JsonNode.Parse(line)!).ToList();
        Assert.Equal(moves.Length + 2, answers.Count);
        Assert.Equal("line 3: there is no node 'nobody'", (string?)answers[3]["error"]);
        var links = LinksIn(answers[0]["links"]).ToHashSet();
        foreach (var answer in answers.Where(answer => answer["added"] is not null))
        {
            Assert.All(LinksIn(answer["removed"]), link => Assert.True(links.Remove(link)));
            Assert.All(LinksIn(answer["added"]), link => Assert.True(links.Add(link)));
        }

        var actual =
            from node in answers[^2]["nodes"]!.AsArray()
            from neighbor in node["neighbors"]!.AsArray()
            where string.CompareOrdinal((string)node["id"]!, (string)neighbor!) < 0
            select $"{node["id"]}–{neighbor}";
        Assert.Equal(actual.Order(), links.Order());
        Assert.Equal((int)answers[1]["edgeChanges"]!, LinksIn(answers[1]["added"]).Count + LinksIn(answers[1]["removed"]).Count);
        Assert.Equal(20 - 2 + 2 - 1 + 30, (int)answers[^1]["nodes"]!);

        static List<string> LinksIn(JsonNode? list) => [.. list!.AsArray().Select(link => $"{link![0]}–{link[1]}")];
    }

    [Fact, Trait("Size", "Sweep")]
    public async Task The_Python_adversary_narrows_the_gap_of_a_random_expander()
    {
        var script = Path.Combine(AppContext.BaseDirectory, "../../../../../samples/adversary/split.py");
        var start = Programs.Built(Path.Combine("src", "Client"), "overlay");
        start.Environment["OVERLAY"] = start.FileName;
        start.FileName = Programs.Require("python3");
        Array.ForEach([script, "law-siu", "1500"], start.ArgumentList.Add);

        var said = (await Programs.Run(start)).Ok().Text;

        // A random graph of its degree has 0.34.
        Assert.InRange(double.Parse(said.Split("gap ")[1], CultureInfo.InvariantCulture), 0, 0.15);
    }

    private string In(string name) => Path.Combine(folder.FullName, name);

    private Task<Ran> Run(string command, string input = "")
    {
        var start = Programs.Console(command.Split(' '));
        start.WorkingDirectory = folder.FullName;
        return Programs.Run(start, Encoding.UTF8.GetBytes(input));
    }
}
