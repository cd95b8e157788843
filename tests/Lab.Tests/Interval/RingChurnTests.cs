using OrleansOverlay.Lab.Experiments;
using OrleansOverlay.Protocols.Cells;
using OrleansOverlay.Protocols.Cells.Interval;

namespace OrleansOverlay.Lab.Tests.Interval;

public sealed class RingChurnTests
{
    private static readonly string[] Schemes = ["single", "improved", "multiple", "bucket", "cyclic", "cuckoo", "cuckoo-flip", "tree"];

    // One graph for each way in which a link comes about: by an edge, by a cover and by a pointer.
    private static readonly string[] Graphs = ["distance-halving", "overlapping-dh", "chord randomized=true"];

    public static TheoryData<string> Blueprints =>
    [
        .. Graphs.SelectMany(graph => Schemes.Select(ids => $"{graph} ids={ids} region=2")),
        "distance-halving degree=3",
        "distance-halving degree=7 lookup=two-phase redundancy=1",
        "de-bruijn ids=tree",
        "de-bruijn ids=bucket redundancy=3",
        "hypercube",
        "hypercube ids=tree lookup=two-phase",
        "hypercube redundancy=2 routing=non lookup=two-phase",
        "hypercube randomized=true",
        "hypercube randomized=true routing=non ids=cyclic",
        "chord routing=non redundancy=2",
        "symphony",
        "symphony routing=non links=1 ids=cuckoo",
        "emulated",
        "emulated family=margulis ids=single",
        "emulated family=shuffle-exchange ids=bucket smoothness=8",
        "emulated family=binary-tree ids=tree",
    ];

    [Theory]
    [MemberData(nameof(Blueprints))]
    public void Links_equal_their_definition_and_lookups_arrive_after_every_step(string blueprint)
    {
        var simulator = Rings.Grown(blueprint, 0);
        foreach (var size in (int[])[4, 0, 36, 18, 27, 0])
        {
            while (simulator.Roster.Count != size)
            {
                if (simulator.Roster.Count < size)
                {
                    simulator.GrowTo(simulator.Roster.Count + 1);
                }
                else
                {
                    simulator.DropAny();
                }

                Assert.Empty(simulator.Check());
                _ = simulator.Roster.Count > 0 ? simulator.RouteAny() : 0;
            }
        }

        Assert.Equal(0, simulator.Censuses);
    }

    [Theory]
    [MemberData(nameof(Blueprints))]
    public void A_census_repairs_clashing_and_missing_cells_and_moves_nobody_in_a_healthy_ring(string blueprint)
    {
        var simulator = Rings.Grown(blueprint, 30);
        var healthy = simulator.View().Nodes;
        var strangers = Rings.Grown(blueprint, 30, seed: 2).View().Nodes;
        List<Member> broken = [.. healthy.Select((node, i) => (i % 5) switch
        {
            0 => node with { State = new CellState<Segment>(null) },
            1 => node with { State = healthy[i + 1].State },
            3 => node with { State = strangers[i].State },
            _ => node,
        })];

        Assert.Equal(healthy.Select(Own), Census(healthy).Select(Own));
        Assert.Empty(Invariants.Check(simulator.Protocol, new OverlayView(Census(broken), [])));

        simulator.Lose(healthy.Where((_, i) => i % 3 > 0).Select(node => node.Name));
        simulator.DropAny();
        simulator.GrowTo(15);
        Assert.Empty(simulator.Check());
        Assert.Equal(1, simulator.Censuses);

        static Arc Own(Member node) => CellProtocol<Segment>.HereOf(node)!.Cell.Own;

        List<Member> Census(IReadOnlyList<Member> nodes) =>
            [.. nodes.Zip(simulator.Protocol.Census(nodes, NodeId.None, simulator.Random).Nodes,
                (node, state) => node with { State = state })];
    }

    [Fact]
    public void The_check_names_a_missing_link_a_needless_link_and_an_old_cell()
    {
        var simulator = Rings.Grown("distance-halving", 40);
        var nodes = simulator.View().Nodes;
        var here = simulator.Here("n1");
        var stranger = nodes.Skip(1).First(node => !nodes[0].State.Neighbors().Contains(node.Id));

        Assert.Contains("lacks a link", Fault(here.Links[1..]));
        Assert.Contains("no edge joins", Fault([.. here.Links, simulator.Here(stranger.Name).Peer]));
        Assert.Contains("old cell", Fault([here.Links[0] with { Cell = here.Cell }, .. here.Links[1..]]));

        string Fault(Peer<Segment>[] links) => Assert.Single(simulator.Protocol.Check(
            new OverlayView([nodes[0] with { State = new CellState<Segment>(here with { Links = links }) }, .. nodes.Skip(1)], [])));
    }
}
