using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// Finds a sparse cut from the Fiedler vector and tries to make it sparser: it crashes the nodes that carry
/// the most edges across it, and joins new ones deep inside its smaller side.
/// </summary>
internal sealed class CutAdversary(IAttackTarget target, int seed) : Adversary(target, seed)
{
    /// <summary>A rough vector already gives a good cut.</summary>
    private const int Iterations = 40;

    /// <summary>It looks again once this share of the nodes has changed, so the cost of a step does not grow with the overlay.</summary>
    private const int NodesPerMove = 32;

    private Queue<string> bridges = [];
    private Queue<string> depths = [];
    private int movesLeft;

    protected override ValueTask<bool> WantsToGrow() => new(Target.Count <= StartingSize / 2 || Random.Next(2) == 0);

    protected override async ValueTask<Change[]> Joins(int most)
    {
        await Survey();
        return [Joiner(Next(depths))];
    }

    protected override async ValueTask<Change[]> Departures(int most)
    {
        await Survey();
        return [Change.Crash(Next(bridges))];
    }

    private string Next(Queue<string> choices)
    {
        while (choices.TryDequeue(out var node))
        {
            if (Target.Contains(node))
            {
                movesLeft = choices.Count == 0 ? 0 : movesLeft;
                return node;
            }
        }

        movesLeft = 0;
        return AnyNode();
    }

    private async ValueTask Survey()
    {
        if (movesLeft-- > 0)
        {
            return;
        }

        var view = await Target.View();
        var graph = Graph.OfWalk(Target.Protocol, view);
        var cut = SparseCut.Of(graph, Iterations);
        var crossings = cut.Crossings(graph);
        var busiest = Enumerable.Range(0, graph.Count).Where(node => crossings[node] > 0).OrderByDescending(node => crossings[node]);
        bridges = new Queue<string>(busiest.Select(node => view.Nodes[node].Name));
        depths = new Queue<string>(cut.Side.Select(node => view.Nodes[node].Name));
        movesLeft = graph.Count / NodesPerMove;
    }
}
