using NetTopologySuite.Geometries;
using NetTopologySuite.Triangulate;
using OrleansOverlay.Protocols.Cells.Plane;
using OrleansOverlay.Protocols.Quorums;
using Bounds = NetTopologySuite.Geometries.Envelope;

namespace OrleansOverlay.Protocols.Tests.Plane;

/// <summary>Overlays with sites of a test's choosing, and the same diagrams as NetTopologySuite computes them.</summary>
internal static class PlaneLab
{
    public static Simulator Grown(string kind, int nodes, int seed, string ids = "single")
    {
        var simulator = new Simulator(Blueprint.Parse(kind, $"ids={ids}"), seed);
        simulator.GrowTo(nodes);
        return simulator;
    }

    /// <summary>An empty overlay whose joiners draw these sites in turn.</summary>
    public static Simulator Scripted(string kind, IEnumerable<Site> sites, int seed)
    {
        var choice = new ScriptedChoice(new Queue<Site>(sites));
        var nodes = new PledgingNodes();
        return new Simulator(Blueprint.Parse(kind), kind == "voronoi" ? new Voronoi(choice, nodes) : new GabberGalil(choice, nodes), seed);
    }

    public static VoronoiCell CellOf(Member node) => Voronoi.HereOf(node)!.Cell;

    public static string AnyNode(this Simulator simulator) => simulator.Roster.Members[simulator.Random.Next(simulator.Roster.Count)].Name;

    public static void Depart(this Simulator simulator, string node) =>
        simulator.Apply(simulator.Random.Next(2) == 0 ? Change.Leave(node) : Change.Crash(node));

    public static void Churn(this Simulator simulator, int steps)
    {
        for (var step = 0; step < steps; step++)
        {
            if (simulator.Roster.Count < 2 || simulator.Random.Next(2) == 0)
            {
                simulator.GrowTo(simulator.Roster.Count + 1);
            }
            else
            {
                simulator.Depart(simulator.AnyNode());
            }
        }
    }

    /// <summary>Each node's cell, in the view's order, from the sites alone.</summary>
    public static Geometry[] OracleCells(OverlayView view)
    {
        var sites = view.Nodes.Select(node => CellOf(node).Site.ToSpot()).Select(spot => new Coordinate(spot.X, spot.Y)).ToList();
        var builder = new VoronoiDiagramBuilder { ClipEnvelope = new Bounds(-1, 2, -1, 2) };
        builder.SetSites(sites);
        var cells = builder.GetDiagram(GeometryFactory.Default).Geometries.ToDictionary(cell => (Coordinate)cell.UserData);
        var square = GeometryFactory.Default.ToGeometry(new Bounds(0, 1, 0, 1));
        return [.. sites.Select(site => cells[site].Intersection(square))];
    }

    /// <summary>The pairs of indexes, lower first, that are linked.</summary>
    public static List<(int, int)> Links(OverlayView view) =>
        Pairs(view.Nodes.Count, (a, b) => view.Nodes[a].State.Neighbors().Contains(view.Nodes[b].Id));

    public static List<(int, int)> Pairs(int count, Func<int, int, bool> holds) =>
        [.. from a in Enumerable.Range(0, count) from b in Enumerable.Range(0, count) where a < b && holds(a, b) select (a, b)];

    /// <summary>Two convex cells share an edge of positive length when they share two corners.</summary>
    public static bool ShareAnEdge(Geometry a, Geometry b)
    {
        const double Rounding = 1e-10;
        if (a.EnvelopeInternal.Distance(b.EnvelopeInternal) > Rounding)
        {
            return false;
        }

        var shared = a.Coordinates.Where(corner => b.Coordinates.Any(other => corner.Distance(other) < Rounding)).ToList();
        return shared.Exists(corner => corner.Distance(shared[0]) > 10 * Rounding);
    }

    private sealed class ScriptedChoice(Queue<Site> sites) : SiteChoice
    {
        protected override Site Draw(Random random) => sites.Dequeue();
    }
}
