namespace OrleansOverlay.Client.Commands;

internal static class NeighborsCommand
{
    private static readonly Argument<string> Node = new("id") { Description = "The node" };

    public static Command Create() => new Command("neighbors", "List the nodes that a node is linked to") { Node }.Runs(Run);

    private static Task<int> Run(Invocation call) => Connection.WithOverlay(call, async overlay =>
    {
        var neighbors = await overlay.Neighbors(call.Required(Node), call.Cancellation);
        return call.Output.Result(
            new { id = call.Required(Node), neighbors = neighbors.Select(neighbor => neighbor.Name) },
            () => Output.Table(["neighbor", "silo"], neighbors.Select(neighbor => (object?[])[neighbor.Name, neighbor.Silo])));
    });
}
