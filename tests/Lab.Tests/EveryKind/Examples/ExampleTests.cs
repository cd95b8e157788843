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
    public void A_users_node_that_does_not_heal_repairs_one_crash_as_a_departure_and_gets_a_census_for_more()
    {
        var simulator = new Simulator(Mesh.Kind.With([]), new Mesh(), Suite.Seed);
        simulator.GrowTo(12);

        simulator.Apply(Change.Crash("n2"));
        Assert.Equal((0, 0), (simulator.Censuses, simulator.Check().Count));

        simulator.Apply(Change.Crash("n3"), Change.Crash("n5"));
        Assert.Equal((1, 0), (simulator.Censuses, simulator.Check().Count));
    }

    [Fact]
    public void A_users_node_that_heals_repairs_a_batch_of_crashes_with_no_census()
    {
        var simulator = new Simulator(Mesh.Kind.With([]), new HealingMesh(), Suite.Seed);
        simulator.GrowTo(12);

        simulator.Apply(Change.Crash("n2"), Change.Crash("n3"), Change.Crash("n5"));

        Assert.Equal((9, 0, 0), (simulator.View().Nodes.Count, simulator.Censuses, simulator.Check().Count));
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

    private sealed class HealingMesh : Protocol
    {
        private readonly Mesh mesh = new();

        public override bool HasKeySpace => false;

        public override Node CreateNode(Identity identity, NodeState? restored) => new HealingNode(mesh, identity, restored);

        public override CensusPlan Census(IReadOnlyList<Member> survivors, NodeId supervisor, Random random) =>
            mesh.Census(survivors, supervisor, random);

        public override IEnumerable<string> Check(OverlayView view) => mesh.Check(view);
    }

    private sealed class HealingNode(Mesh mesh, Identity identity, NodeState? restored) : Node(identity)
    {
        private Node inner = mesh.CreateNode(identity, restored);

        public override NodeState State => inner.State;

        protected override void Handle(NodeId from, Message message, IContext context) => inner.Receive(from, message, context);

        protected override void Heal(Crashed crashed, IContext context) =>
            inner = mesh.CreateNode(Identity, new MeshState([.. State.Neighbors().Where(other => !crashed.Includes(other))]));
    }
}
