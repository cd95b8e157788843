using System.Xml.Linq;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Serialization;
using OrleansOverlay.Lab.Quorums;
using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Quorums;

namespace OrleansOverlay.Lab.Tests.Quorums;

public sealed class HeldQuorumTests
{
    private const string Markup = "<script>alert(\"&\")</script>";

    private readonly Simulator simulator = new(Blueprint.Parse("voronoi"), seed: 1);

    public HeldQuorumTests()
    {
        simulator.Apply(Change.Join(Markup));
        simulator.GrowTo(40);
    }

    [Fact]
    public void A_held_quorum_and_its_cells_survive_a_trip_between_silos()
    {
        using var services = new ServiceCollection().AddSerializer(builder => builder.AddAssembly(typeof(Node).Assembly))
            .BuildServiceProvider();
        var serializer = services.GetRequiredService<Serializer>();
        T Sent<T>(T value) => serializer.Deserialize<T>(serializer.SerializeToArray(value))!;

        var before = new DynamicPaths(simulator.View());
        var quorum = before.Lines(new Spot(0.4, 0.7));
        var summons = before.Hold("lock", quorum);
        simulator.Send(summons.Member, Sent(summons.Message));
        var view = new OverlayView([.. simulator.View().Nodes.Select(Sent)], []);

        Assert.Equal(quorum.Elements.Order(), new DynamicPaths(view).Held["lock"]);
        Assert.Empty(Invariants.Check(simulator.Protocol, view));
    }

    [Fact]
    public void The_picture_has_a_tile_for_each_node_a_dot_for_each_holder_and_keeps_names_as_text()
    {
        var system = new DynamicPaths(simulator.View());
        var result = system.Find(Probing.Adaptive, _ => true, simulator.Random);

        var picture = XDocument.Parse(
            QuorumPicture.Draw(Markup, system, result, failed: new HashSet<int>(), held: new HashSet<int> { 1, 2 }));

        var parts = picture.Descendants().ToLookup(part => part.Name.LocalName);
        Assert.Equal(simulator.Roster.Members.Select(node => node.Name).Order(), parts["polygon"].Select(tile => tile.Value).Order());
        Assert.Equal(2, parts["polyline"].Count());
        Assert.Equal(2 + 1, parts["circle"].Count());
        Assert.Empty(parts["script"]);
    }
}
