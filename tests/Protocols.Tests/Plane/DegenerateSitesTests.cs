using OrleansOverlay.Protocols.Cells.Plane;
using static OrleansOverlay.Protocols.Tests.Plane.PlaneLab;

namespace OrleansOverlay.Protocols.Tests.Plane;

/// <summary>Sites that random joins almost never give, and that floating point gets wrong.</summary>
public sealed class DegenerateSitesTests
{
    private const int Eighth = Site.Side / 8;

    /// <summary>The centre of the circles is the place of a key, so all their sites tie for it.</summary>
    private static readonly Site Centre = KeyGrid.PlaceOf(KeyGrid.Near(new Site(Site.Side / 2, Site.Side / 2)));

    /// <summary>Each with the number of links that it must have.</summary>
    private static readonly Dictionary<string, (Site[] Sites, int Links)> Layouts = new()
    {
        ["a row"] = ([.. Enumerable.Range(0, 8).Select(i => new Site(i * Eighth, Eighth))], 7),
        ["a column on the border"] = ([.. Enumerable.Range(0, 8).Select(i => new Site(0, i * Eighth))], 7),
        ["the diagonal"] = ([.. Enumerable.Range(0, 8).Select(i => new Site(i * Eighth, i * Eighth))], 7),
        ["a grid"] = (Grid(Eighth, new Site(Eighth, Centre.Y - (3 * Eighth / 2))), 24),
        ["a grid of adjacent lattice points"] = (Grid(1, Centre with { Y = Centre.Y - 1 }), 24),
        ["a wide circle"] = (Circle(99_991), 36),
        ["a tiny circle"] = (Circle(1), 36),
        ["the corners"] = ([new(0, 0), new(0, Site.Side - 1), new(Site.Side - 1, 0), new(Site.Side - 1, Site.Side - 1)], 4),
        ["cells that meet only on the border"] = ([new(0, Eighth), new(0, 7 * Eighth), new(3 * Eighth, 4 * Eighth)], 2),
    };

    public static TheoryData<string> Names => [.. Layouts.Keys];

    public static TheoryData<string, string> KindsAndNames =>
        new MatrixTheoryData<string, string>(["voronoi", "gabber-galil"], Layouts.Keys);

    [Theory]
    [MemberData(nameof(Names))]
    public void Cells_that_touch_at_a_point_do_not_link(string layout)
    {
        var (sites, links) = Layouts[layout];
        var simulator = Scripted("voronoi", sites, seed: 1);

        simulator.GrowTo(sites.Length);

        Assert.Equal(links, Links(simulator.View()).Count);
    }

    [Theory]
    [MemberData(nameof(KindsAndNames))]
    public void Every_step_in_any_order_keeps_the_invariants(string kind, string layout)
    {
        var sites = Layouts[layout].Sites.ToArray();
        new Random(2).Shuffle(sites);
        var simulator = Scripted(kind, sites, seed: 2);
        simulator.Sequencer.StepEnded += _ => Assert.Empty(simulator.Check());

        simulator.GrowTo(sites.Length);
        while (simulator.Roster.Count > 1)
        {
            simulator.Depart(simulator.AnyNode());
        }

        Assert.Equal(0, simulator.Censuses);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void A_key_on_the_edge_of_a_cell_is_found_from_everywhere_at_the_node_that_serves_it(string layout)
    {
        var simulator = Scripted("voronoi", Layouts[layout].Sites, seed: 3);
        simulator.GrowTo(Layouts[layout].Sites.Length);
        var row = KeyGrid.Near(Centre).Point >> 56;

        var ends = from node in simulator.View().Nodes
                   from range in node.State.Ranges()
                   from point in new[] { range.Start.Point, unchecked((range.End?.Point ?? 0) - 1) }
                   where point >> 56 == row || range.End is null
                   from start in simulator.Roster.Members
                   select (node.Name, Found: simulator.Route(start.Name, new Position(point))!.Owner.Name);

        Assert.NotEmpty(ends);
        Assert.All(ends, end => Assert.Equal(end.Name, end.Found));
    }

    [Fact]
    public void A_site_one_step_inside_a_circle_links_across_it()
    {
        var sites = Circle(99_991);
        var moved = Array.FindIndex(sites, site => site.Y == Centre.Y && site.X > Centre.X);
        sites[moved] = sites[moved] with { X = sites[moved].X - 1 };
        var simulator = Scripted("voronoi", sites, seed: 4);

        simulator.GrowTo(sites.Length);

        Assert.Equal(sites.Length - 1, simulator[$"n{moved + 1}"].State.Neighbors().Count);
    }

    [Fact]
    public void A_joiner_that_draws_a_taken_site_draws_again()
    {
        Site[] sites = [new(5, 5), new(Eighth, 9), new(7, Eighth)];
        var simulator = Scripted("voronoi", [sites[0], sites[0], sites[1], sites[1], sites[0], sites[2]], seed: 5);

        simulator.GrowTo(3);

        Assert.Equal(sites, simulator.View().Nodes.Select(node => CellOf(node).Site));
        Assert.Empty(simulator.Check());
    }

    private static Site[] Grid(int step, Site corner) =>
        [.. Enumerable.Range(0, 16).Select(i => new Site(corner.X + (i % 4 * step), corner.Y + (i / 4 * step)))];

    /// <summary>The 36 whole points on a circle of radius 65, scaled.</summary>
    private static Site[] Circle(int scale) =>
    [
        .. from x in Enumerable.Range(-65, 131)
           from y in Enumerable.Range(-65, 131)
           where (x * x) + (y * y) == 65 * 65
           select new Site(Centre.X + (x * scale), Centre.Y + (y * scale)),
    ];
}
