using System.Runtime.CompilerServices;

namespace OrleansOverlay.Lab.Tests.EveryKind.Examples;

/// <summary>The examples of docs/adding-a-kind.md.</summary>
public sealed class ExampleTests
{
    [Theory]
    [InlineData("QuaternaryDeBruijn.cs")]
    [InlineData("Mesh.cs")]
    public void The_page_shows_the_code_that_is_tested(string file)
    {
        var code = Read(file).Split($"namespace {typeof(Mesh).Namespace};\n\n")[1];

        Assert.Contains(code, Read("../../../../docs/adding-a-kind.md"), StringComparison.Ordinal);
    }

    [Fact]
    public Task A_users_graph_family_runs_as_an_overlay() => Exercise(QuaternaryDeBruijn.Kind, nodes: 100);

    [Fact]
    public Task A_users_protocol_runs_as_an_overlay() => Exercise(Mesh.Kind, nodes: 20);

    [Fact]
    public void A_users_protocol_is_told_of_crashes_within_its_batch_limit_and_gets_a_census_past_it()
    {
        var simulator = new Simulator(Mesh.Kind.With([]), new Mesh(), Suite.Seed);
        simulator.GrowTo(12);
        List<Type> heard = [];
        simulator.Delivered += envelope => heard.Add(envelope.Message.GetType());

        simulator.Apply(Change.Crash("n2"));
        simulator.Apply(Change.Crash("n3"), Change.Crash("n5"));

        Assert.Equal([.. Enumerable.Repeat(typeof(Departed), 11), .. Enumerable.Repeat(typeof(Restored), 9)], heard);
        Assert.Equal(1, simulator.Censuses);
        Assert.Empty(simulator.Check());
    }

    // Kinds.Register is for a whole process, and other tests list the kinds.
    private static async Task Exercise(Kind kind, int nodes)
    {
        var blueprint = kind.With([]);
        var run = new WatchedRun(new Simulator(blueprint, kind.Create(new SettingValues(blueprint.Settings)), Suite.Seed), _ => 1);

        run.Simulator.GrowTo(nodes / 2);
        run.Simulator.Lose("n2", "n3", "n5");
        await run.RoundTrip("hub", nodes);
    }

    private static string Read(string path, [CallerFilePath] string here = "") =>
        File.ReadAllText(Path.Combine(Path.GetDirectoryName(here)!, path)).ReplaceLineEndings("\n");
}
