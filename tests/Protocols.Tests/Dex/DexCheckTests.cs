using System.Text.Json.Nodes;
using OrleansOverlay.Protocols.Dex;

namespace OrleansOverlay.Protocols.Tests.Dex;

public sealed class DexCheckTests
{
    private readonly Simulator simulator = DexLab.Grown(30);

    [Theory]
    [InlineData("has no owner")]
    [InlineData("has two owners")]
    [InlineData("in no present cycle")]
    [InlineData("has load 1")]
    [InlineData("not to its owner")]
    public void A_damaged_table_is_reported(string violation)
    {
        var view = simulator.View();
        var (state, other) = ((DexState)view.Nodes[5].State, (DexState)view.Nodes[6].State);
        var damaged = violation switch
        {
            "has no owner" => state with { Table = state.Table[1..] },
            "has two owners" => state with { Table = [.. state.Table, other.Table[0]] },
            "in no present cycle" => state with { Table = [.. state.Table, new Vertex(7, 3).Unwired()] },
            "has load 1" => state with { Table = state.Table[..1] },
            _ => state with { Table = [state.Table[0] with { Next = NodeId.None }, .. state.Table[1..]] },
        };

        AssertReports(
            violation, view with { Nodes = [.. view.Nodes.Select(node => node.Id == state.Owner ? node with { State = damaged } : node)] });
    }

    [Fact]
    public void A_coordinator_that_is_missing_misplaced_or_miscounting_is_reported()
    {
        var (view, ledger) = (simulator.View(), simulator.Ledger());
        var coordinator = view.Coordinators[0];

        AssertReports("0 coordinators", view with { Coordinators = [] });
        AssertReports("not beside", view with { Coordinators = [coordinator with { Id = view.Nodes[^1].Id.Coordinator }] });
        AssertReports("not beside", view with { Coordinators = [coordinator with { Silo = "elsewhere" }] });
        AssertReports("lacks its copy", view with { Coordinators = [coordinator with { State = ledger with { Next = new(1, 0) } }] });
        AssertReports("counts 31 nodes", view with { Coordinators = [coordinator with { State = ledger with { Nodes = 31 } }] });
        AssertReports(
            "a recount", view with { Coordinators = [coordinator with { State = ledger.Add(ledger.Stage.P, new SetSizes(1, 0)) }] });
    }

    [Fact]
    public void Vertex_grains_are_compared_with_their_owners_records_and_a_snapshot_shows_the_grains()
    {
        var view = simulator.View();
        var grains = simulator.States().SelectMany(state => state.Vertices.Select(vertex => new VertexView(vertex, state.Owner)))
            .OrderBy(grain => grain.State.Vertex.Index).ToArray();
        var strayed = view with { Vertices = [grains[0] with { Silo = "elsewhere" }, .. grains[1..]] };
        var snapshot = new JsonObject();

        simulator.Protocol.Describe(strayed, snapshot);

        Assert.Empty(simulator.Protocol.Check(view with { Vertices = grains }));
        AssertReports("has no grain", view with { Vertices = grains[1..] });
        AssertReports("differs", view with { Vertices = [.. grains, grains[0]] });
        AssertReports("on elsewhere", strayed);
        Assert.Equal("elsewhere", (string?)snapshot["dex"]!["cycles"]![0]!["vertices"]![0]!["silo"]);
    }

    [Fact]
    public void A_state_counts_its_changed_links_as_a_comparison_of_its_neighbours_would()
    {
        for (var step = 0; step < 60; step++)
        {
            var before = simulator.States().ToDictionary(state => state.Owner);
            simulator.Churn(join: step % 4 > 0);
            foreach (var now in simulator.States().Where(state => before.ContainsKey(state.Owner)))
            {
                var changed = now.Neighbors().ToHashSet();
                changed.SymmetricExceptWith(before[now.Owner].Neighbors());
                Assert.Equal(changed.Count, now.LinksChangedSince(before[now.Owner]));
            }
        }
    }

    private void AssertReports(string violation, OverlayView view) =>
        Assert.Contains(simulator.Protocol.Check(view), line => line.Contains(violation, StringComparison.Ordinal));
}
